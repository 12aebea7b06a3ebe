"""Points, branches and their graph: plain data, with no solver inside."""
