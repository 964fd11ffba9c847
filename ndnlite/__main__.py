from ndnlite.cli.main import main

main()
