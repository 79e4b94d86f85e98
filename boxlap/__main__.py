from boxlap.cli import main

main()
