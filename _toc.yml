format: jb-book
root: book/welcome
parts:
  - caption: Foundations
    numbered: 1
    chapters:
      - file: book/01_borrowing_strength
      - file: book/02_fay_herriot
  - caption: Proportions
    numbered: 1
    chapters:
      - file: book/09_japan
  - caption: Counts
    numbered: 1
    chapters:
      - file: book/12_florida
  - caption: Appendices
    chapters:
      - file: book/appendices/data
      - file: book/appendices/reference
      - file: book/appendices/bibliography
