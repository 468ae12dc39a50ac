# Any Debian image with Node, npm and Node's headers under /usr/local.
ARG NODE_IMAGE=docker.io/library/node:24-bookworm-slim

FROM ${NODE_IMAGE} AS dependencies
# better-sqlite3 compiles itself where it cannot download a binary.
RUN apt-get update && apt-get install --yes --no-install-recommends g++ make python3
WORKDIR /opt/waybill
COPY package.json package-lock.json ./
# Scripts are off at first, since the package's own `prepare` needs the development dependencies.
RUN npm ci --omit=dev --ignore-scripts \
  && npm_config_nodedir=/usr/local npm rebuild better-sqlite3 esbuild \
  && rm -r node_modules/better-sqlite3/deps \
  && find node_modules/better-sqlite3/build ! -type d ! -path '*/Release/better_sqlite3.node' -delete

FROM ${NODE_IMAGE} AS build
WORKDIR /opt/waybill
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts
COPY tsconfig.json ./
COPY scripts scripts
COPY schemas schemas
COPY server server
RUN npm run build

FROM ${NODE_IMAGE}
ENV NODE_ENV=production WAYBILL_HOST=0.0.0.0 WAYBILL_ADMIN_HOST=0.0.0.0 WAYBILL_ADMIN_PORT=9090
WORKDIR /opt/waybill
COPY --from=dependencies /opt/waybill/node_modules node_modules
COPY --from=build /opt/waybill/dist dist
COPY package.json LICENSE ./
COPY schemas/manifest.schema.json schemas/
COPY deploy/image/healthcheck.js ./
COPY deploy/image/waybill /usr/local/bin/

# The example lives apart from /app, so that it never mixes with an app that is mounted or copied there.
# Its own SQLite file is migrated now, so that no container migrates a database unasked.
# /state is for `--state-dir`: a new volume that is mounted there takes its owner.
COPY manifests /opt/example/manifests
COPY handlers /opt/example/handlers
COPY migrations /opt/example/migrations
RUN chmod 755 /usr/local/bin/waybill \
  && waybill migrate /opt/example \
  && chown -R 1000:0 /opt/example/data \
  && chmod -R g=u /opt/example/data \
  && install --directory --owner 1000 --group 0 --mode 770 /state \
  && mkdir /app \
  && touch /app/.no-app

WORKDIR /app
# A number, since Kubernetes cannot check `runAsNonRoot` against a name.
USER 1000:1000
EXPOSE 3000 9090
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["node", "/opt/waybill/healthcheck.js"]
ENTRYPOINT ["waybill"]
CMD ["serve"]
