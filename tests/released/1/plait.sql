PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE history (
            id INTEGER PRIMARY KEY,
            controller TEXT NOT NULL,
            time REAL NOT NULL,
            user TEXT NOT NULL,
            kind TEXT NOT NULL,
            result TEXT NOT NULL,
            detail TEXT NOT NULL,
            writes INTEGER NOT NULL,
            plan_id TEXT REFERENCES plans (id)
        );
INSERT INTO "history" VALUES(1,'http://127.0.0.1:8080',1.79775399246664643283e+09,'noc','apply','done','synthetic-triangle, 10 changes: 10 writes read back',10,'f8e59cd94e78');
INSERT INTO "history" VALUES(2,'http://127.0.0.1:8080',1.79775399247198438643e+09,'noc','recovery','done','routed around c--a with stored weights; 2 writes',2,NULL);
CREATE TABLE plans (id TEXT PRIMARY KEY, document TEXT NOT NULL);
INSERT INTO "plans" VALUES('f8e59cd94e78','{
 "format": 1,
 "settings": {
  "alpha": 0.999,
  "method": "plait",
  "table_size": null,
  "table_sizes": {},
  "group_size": null,
  "max_paths": 4,
  "path_sets": 6,
  "weight_steps": 16,
  "seed": 1,
  "time_limit": null,
  "down": [],
  "drained": []
 },
 "summary": {
  "mlr": 0.6,
  "worst_mlr": 1.2,
  "ntf": 1.0,
  "mne": 3,
  "rsr": 1.0,
  "stranded": 0,
  "stretch": 1.4958677685950412,
  "coverage": 0.999997002,
  "mlr_bound": 0.6,
  "worst_mlr_bound": 1.2,
  "mlr_gap": 0.0,
  "worst_mlr_gap": 0.0,
  "combined_mlr": null,
  "paper_mne": null,
  "cutting_failures": 0
 },
 "flows": [
  {"src":"a","dst":"c","paths":[["c--a"],["a--b","b--c"]],"weights":[8,8],"reliability":0.999998001,"shortfall":null,"direct":false},
  {"src":"c","dst":"a","paths":[["c--a"],["b--c","a--b"]],"weights":[16,0],"reliability":0.999998001,"shortfall":null,"direct":false}
 ],
 "scenarios": [
  {"name":"a--b","links":["a--b"],"probability":0.000998001,"mlr":1.2,"weights":{"0":[16,0]}},
  {"name":"b--c","links":["b--c"],"probability":0.000998001,"mlr":1.2,"weights":{"0":[16,0]}},
  {"name":"c--a","links":["c--a"],"probability":0.000998001,"mlr":1.2,"weights":{"0":[0,16],"1":[0,16]}}
 ],
 "links": [
  {"link":"a--b","a_to_b":0.6,"b_to_a":0.0,"worst":1.2,"worst_cause":"c--a"},
  {"link":"b--c","a_to_b":0.6,"b_to_a":0.0,"worst":1.2,"worst_cause":"c--a"},
  {"link":"c--a","a_to_b":0.01,"b_to_a":0.6,"worst":1.2,"worst_cause":"a--b"}
 ],
 "tables": [
  {"switch":"a","entries":3,"groups":1,"binds":false},
  {"switch":"b","entries":2,"groups":0,"binds":false},
  {"switch":"c","entries":3,"groups":1,"binds":false}
 ],
 "notes": [],
 "network": {
  "format": 1,
  "name": "synthetic-triangle",
  "switches": [
   {"name":"a","table_size":200,"dpid":1,"hosts":[{"port":1,"prefixes":["10.0.1.0/24"]}]},
   {"name":"b","table_size":200,"dpid":2},
   {"name":"c","table_size":200,"dpid":3,"hosts":[{"port":1,"prefixes":["10.0.2.0/24"]}]}
  ],
  "links": [
   {"name":"a--b","a":"a","b":"b","capacity":100000000,"fail_prob":0.001,"a_port":2,"b_port":1},
   {"name":"b--c","a":"b","b":"c","capacity":100000000,"fail_prob":0.001,"a_port":2,"b_port":2},
   {"name":"c--a","a":"c","b":"a","capacity":100000000,"fail_prob":0.001,"a_port":3,"b_port":3}
  ],
  "risks": [],
  "demands": [
   {"src":"a","dst":"c","rate":120000000},
   {"src":"c","dst":"a","rate":1000000}
  ],
  "assumed": {}
 }
}
');
CREATE INDEX pushes ON history (controller) WHERE plan_id IS NOT NULL;
COMMIT;
