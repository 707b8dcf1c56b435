# Version 1 with every key, and with values that each target must escape.
version: 1
image: registry.example.org/kedge:1
coordinator:
  address: "[2001:db8::1]:443"
  page: 8080
job:
  target: "cost in $ (100%)"
  drop: ["a,b", c]
  graph: path
  max_rounds: 500
  patience: 1h
sites:
  - id: 007
    address: one.example.org:7000
    data: /srv/rows.csv
    claim: rows
    read: {delimiter: ";", decimal: comma}
  - id: '$(HOME) ${HOME} %h "é" <\&> #'
    data: '/srv/$HOME: %h/"new" rows.csv'
  - {id: Oslo, data: /srv/rows.csv}
  - {id: oslo-, data: /srv/rows.csv}
  - {id: 東京, data: /srv/rows.csv}
