# Two nodes, each in a container. README.md beside this file says how to run them.
x-node: &node
  build: ../..
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  healthcheck:
    test: [CMD, dtnd-ltp, status]
    interval: 5s

services:
  earth:
    <<: *node
    volumes:
      - ./earth.toml:/etc/dtnd-ltp/node.toml:ro
      - earth:/var/lib/dtnd-ltp
  moon:
    <<: *node
    volumes:
      - ./moon.toml:/etc/dtnd-ltp/node.toml:ro
      - moon:/var/lib/dtnd-ltp

volumes:
  earth:
  moon:
