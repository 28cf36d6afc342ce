"""Tables as people save them: reading, checking, repairing and writing.

A file is read in steps. A `Source` has its bytes, a `Grid` its cells as text, and an `InputTable`
the rows under its header. That becomes a `Roster` (a row for each company) or `Pairs` (who holds or
has lent what), and `MatchedPairs` make a matrix of those. Each step adds what it finds to one
`DataReport`, so that the user is refused only once.
"""
