version: 1
coordinator: {address: "hub.example.org:443", page: 8080}
hub:
  analysts: [ada, Ben Ode]
  keep: 48h
  graph: ring
sites:
  - {id: oslo, data: /srv/rows.csv, policy: policy.yaml, audit: true}
  - {id: "Lima, Peru", data: /srv/rows.csv, listen: false}
