from estran.cli import main

main()
