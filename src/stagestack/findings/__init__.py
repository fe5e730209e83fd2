"""What was found about a machine: typed values, and the one place that words them.

`kinds` has the values, `working` and `others` find them in results, `words` says each, and `verdicts` orders them.
"""
