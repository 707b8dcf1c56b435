# A configuration file in version 1 of the format.
config-version: 1
target: x0
drop: [x1, x2]
lambda: 0.3
l1_ratio: 0.5
no-intercept: true
weights:
