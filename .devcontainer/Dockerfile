# Just Node and git: `npm start` and `npm test` install the rest, as they do on any Debian.
FROM debian:13
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates git nodejs npm
