# fracepi with a shared cache. Redis publishes no port and sits on a network with no way out.
services:
  fracepi:
    build: .
    # On loopback, for a proxy on this machine. To serve without one, publish "8050:8050".
    ports: ["127.0.0.1:8050:8050"]
    environment:
      FRACEPI_REDIS_URL: redis://redis:6379/0
    networks: [default, cache]
    depends_on: [redis]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

  redis:
    image: redis:7.4-alpine
    command: [redis-server, --save, "", --appendonly, "no", --maxmemory, 256mb, --maxmemory-policy, allkeys-lru]
    user: redis
    networks: [cache]
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped

networks:
  cache:
    internal: true
