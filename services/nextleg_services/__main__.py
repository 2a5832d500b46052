from nextleg_services.cli import main

main()
