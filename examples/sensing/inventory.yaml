# The network of the root docker-compose.yml. The files are the output of `kedge generate`.
version: 1
coordinator:
  page: 8080
job:
  graph: band
  method: adaptive
  target: y
  lambda: 0.0025
  no-intercept: true
  no-standardize: true
sites:
  - {id: 0, data: site-00.csv}
  - {id: 1, data: site-01.csv}
  - {id: 2, data: site-02.csv}
  - {id: 3, data: site-03.csv}
  - {id: 4, data: site-04.csv}
  - {id: 5, data: site-05.csv}
  - {id: 6, data: site-06.csv}
  - {id: 7, data: site-07.csv}
  - {id: 8, data: site-08.csv}
  - {id: 9, data: site-09.csv}
  - {id: 10, data: site-10.csv}
  - {id: 11, data: site-11.csv}
  - {id: 12, data: site-12.csv}
  - {id: 13, data: site-13.csv}
  - {id: 14, data: site-14.csv}
  - {id: 15, data: site-15.csv}
  - {id: 16, data: site-16.csv}
  - {id: 17, data: site-17.csv}
  - {id: 18, data: site-18.csv}
  - {id: 19, data: site-19.csv}
