from seqsel.cli.main import main

main()
