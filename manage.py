#!/usr/bin/env python
from owlproj.cli import main

if __name__ == "__main__":
    main()
