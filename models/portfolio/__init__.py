"""The loan book as it is reported, before any model.

balances      balances by risk class, for the system or a part of it
reports       a registry of single loans, a date at a time
outline       what is known of it without loading any date
report        one date of it
links         a loan from one report to another
registry      its segments and ratings
ids           columns of labels
scales        rating scales, and where default begins
days_late     the order of classes that are named by days late
migration     the moves between classes that a registry shows
segments      the columns that split a book, and the usual segments
accounts      lenders' accounts
lender_books  each lender's loans and defaulted loans over time
mergers       the mergers that those show
debtors       whose each loan is, and each lender's largest
"""
