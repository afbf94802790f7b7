# docker compose -f config/compose.yaml up
# mongod has no published port and sits on an internal network, so the gate is the only way to it.
services:
  mongod:
    image: mongo:4.4
    networks: [private]
    volumes:
      - data:/data/db

  mongogate:
    build: ..
    depends_on: [mongod]
    networks: [private, public]
    ports:
      - 127.0.0.1:27018:27018
      - 127.0.0.1:9216:9216
    environment:
      MONGOGATE_BACKEND: mongodb://mongod:27017
      MONGOGATE_POLICY: /etc/mongogate/policy.yaml
    volumes:
      # The folder, not the file: a mounted file does not follow an editor's rename.
      - .:/etc/mongogate:ro
      - state:/var/lib/mongogate
    stop_grace_period: 30s

networks:
  private:
    internal: true
  public:

volumes:
  data:
  state:
