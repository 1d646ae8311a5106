"""The loan book as it is reported, before any model.

balances      balances by risk class, for the system or a part of it
registry      single loans by date, and their ratings
scales        rating scales, and where default begins
days_late     the order of classes that are named by days late
migration     the moves between classes that a registry shows
segments      the columns that split a book, and the usual segments
accounts      lenders' accounts
lender_books  each lender's loans and defaulted loans over time
mergers       the mergers that those show
debtors       each lender's largest
"""
