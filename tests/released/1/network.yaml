format: 1
name: synthetic-triangle
switches:
  - {name: a, table_size: 200, dpid: 1, hosts: [{port: 1, prefixes: [10.0.1.0/24]}]}
  - {name: b, table_size: 200, dpid: 2}
  - {name: c, table_size: 200, dpid: 3, hosts: [{port: 1, prefixes: [10.0.2.0/24]}]}
links:
  - {name: a--b, a: a, b: b, capacity: 100M, fail_prob: 0.001, a_port: 2, b_port: 1}
  - {name: b--c, a: b, b: c, capacity: 100M, fail_prob: 0.001, a_port: 2, b_port: 2}
  - {name: c--a, a: c, b: a, capacity: 100M, fail_prob: 0.001, a_port: 3, b_port: 3}
demands:
  - {src: a, dst: c, rate: 120M}
  - {src: c, dst: a, rate: 1M}
