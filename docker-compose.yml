# A coordinator and 20 agents recover a sparse signal; each agent sees only its own measurements.
#
#   docker compose up                       writes out/model.json, report.html and trace.csv
#   KEDGE_METHOD=auto docker compose up     with another method
#
# The live page is at http://localhost:8080. For TLS and your own data, see docs/operate/deploy.md.

x-participant: &participant
  image: ${KEDGE_IMAGE:-kedge:local}
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-agent: &agent
  <<: *participant
  depends_on: [coordinator]
  networks: [sites]
  environment:
    KEDGE_COORDINATOR: coordinator:7400
    KEDGE_LISTEN: ":7401"
    KEDGE_INSECURE: "true"
    KEDGE_LOG_LEVEL: warn
    GOMAXPROCS: "1" # twenty agents share this machine's cores

services:
  coordinator:
    <<: *participant
    build:
      context: .
      args:
        BASE_IMAGE: ${KEDGE_BASE_IMAGE:-golang:1.26}
    # Docker creates ./out as root. handover gives it to the owner of this file,
    # and gives up root and these capabilities before kedge starts.
    user: "0:0"
    cap_add: [CHOWN, SETGID, SETUID]
    entrypoint: [/handover, /out, /owner, /kedge]
    command:
      - coordinator
      - --listen=:7400
      - --insecure
      - --agents=20
      - --graph=band
      - --method=${KEDGE_METHOD:-adaptive}
      - --target=y
      - --lambda=0.0025
      - --no-intercept=true
      - --no-standardize=true
      - --out=/out/model.json
      - --report=/out/report.html
      - --trace=/out/trace.csv
      - --http=:8080
    volumes: ["./out:/out", "./docker-compose.yml:/owner:ro"]
    networks: [sites, default]
    ports: ["127.0.0.1:${KEDGE_PAGE_PORT:-8080}:8080"]

  agent-0:
    <<: *agent
    command: [agent, --id=0, --data=/data/site-00.csv]
    volumes: ["./examples/sensing/site-00.csv:/data/site-00.csv:ro"]
  agent-1:
    <<: *agent
    command: [agent, --id=1, --data=/data/site-01.csv]
    volumes: ["./examples/sensing/site-01.csv:/data/site-01.csv:ro"]
  agent-2:
    <<: *agent
    command: [agent, --id=2, --data=/data/site-02.csv]
    volumes: ["./examples/sensing/site-02.csv:/data/site-02.csv:ro"]
  agent-3:
    <<: *agent
    command: [agent, --id=3, --data=/data/site-03.csv]
    volumes: ["./examples/sensing/site-03.csv:/data/site-03.csv:ro"]
  agent-4:
    <<: *agent
    command: [agent, --id=4, --data=/data/site-04.csv]
    volumes: ["./examples/sensing/site-04.csv:/data/site-04.csv:ro"]
  agent-5:
    <<: *agent
    command: [agent, --id=5, --data=/data/site-05.csv]
    volumes: ["./examples/sensing/site-05.csv:/data/site-05.csv:ro"]
  agent-6:
    <<: *agent
    command: [agent, --id=6, --data=/data/site-06.csv]
    volumes: ["./examples/sensing/site-06.csv:/data/site-06.csv:ro"]
  agent-7:
    <<: *agent
    command: [agent, --id=7, --data=/data/site-07.csv]
    volumes: ["./examples/sensing/site-07.csv:/data/site-07.csv:ro"]
  agent-8:
    <<: *agent
    command: [agent, --id=8, --data=/data/site-08.csv]
    volumes: ["./examples/sensing/site-08.csv:/data/site-08.csv:ro"]
  agent-9:
    <<: *agent
    command: [agent, --id=9, --data=/data/site-09.csv]
    volumes: ["./examples/sensing/site-09.csv:/data/site-09.csv:ro"]
  agent-10:
    <<: *agent
    command: [agent, --id=10, --data=/data/site-10.csv]
    volumes: ["./examples/sensing/site-10.csv:/data/site-10.csv:ro"]
  agent-11:
    <<: *agent
    command: [agent, --id=11, --data=/data/site-11.csv]
    volumes: ["./examples/sensing/site-11.csv:/data/site-11.csv:ro"]
  agent-12:
    <<: *agent
    command: [agent, --id=12, --data=/data/site-12.csv]
    volumes: ["./examples/sensing/site-12.csv:/data/site-12.csv:ro"]
  agent-13:
    <<: *agent
    command: [agent, --id=13, --data=/data/site-13.csv]
    volumes: ["./examples/sensing/site-13.csv:/data/site-13.csv:ro"]
  agent-14:
    <<: *agent
    command: [agent, --id=14, --data=/data/site-14.csv]
    volumes: ["./examples/sensing/site-14.csv:/data/site-14.csv:ro"]
  agent-15:
    <<: *agent
    command: [agent, --id=15, --data=/data/site-15.csv]
    volumes: ["./examples/sensing/site-15.csv:/data/site-15.csv:ro"]
  agent-16:
    <<: *agent
    command: [agent, --id=16, --data=/data/site-16.csv]
    volumes: ["./examples/sensing/site-16.csv:/data/site-16.csv:ro"]
  agent-17:
    <<: *agent
    command: [agent, --id=17, --data=/data/site-17.csv]
    volumes: ["./examples/sensing/site-17.csv:/data/site-17.csv:ro"]
  agent-18:
    <<: *agent
    command: [agent, --id=18, --data=/data/site-18.csv]
    volumes: ["./examples/sensing/site-18.csv:/data/site-18.csv:ro"]
  agent-19:
    <<: *agent
    command: [agent, --id=19, --data=/data/site-19.csv]
    volumes: ["./examples/sensing/site-19.csv:/data/site-19.csv:ro"]

networks:
  sites:
    internal: true # no route out of this machine
