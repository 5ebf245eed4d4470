# A coordinator and any number of workers on one Docker host. docs/hosts.md explains the variables.
x-bartsel: &bartsel
  image: ${IMAGE:-bartsel:0.3.0}
  # Results in FOLDER belong to this user.
  user: ${RUN_AS:-1000:1000}
  read_only: true
  cap_drop: [ALL]
  security_opt: [no-new-privileges:true]

x-after-credentials: &after-credentials
  credentials:
    condition: service_completed_successfully

services:
  credentials:
    <<: *bartsel
    command: credentials /state/tls --if-absent
    volumes: [state:/state]

  coordinator:
    <<: *bartsel
    depends_on: *after-credentials
    command: ${JOB:-select /example.csv --response y} --out results --discard-journal
    environment:
      BARTSEL_LISTEN: "[::]:7400"
      BARTSEL_THREADS: "0"
      BARTSEL_TLS: /state/tls
      BARTSEL_JOURNAL: /state/{job}.sqlite
      BARTSEL_LINGER: "20"
    working_dir: /folder
    volumes: [state:/state, "${FOLDER:-.}:/folder"]
    tmpfs: [/tmp:mode=1777]

  worker:
    <<: *bartsel
    depends_on: *after-credentials
    command: worker --connect coordinator:7400 --tls /state/tls --threads ${THREADS:-1}
    volumes: [state:/state:ro]
    restart: on-failure:3

volumes:
  state:
