from wearwatch.cli.main import main

main()
