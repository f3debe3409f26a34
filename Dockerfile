# The full image has the compiler that sqlite3 falls back on.
FROM node:22-trixie AS build
WORKDIR /source
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts && npm rebuild sqlite3 secp256k1
COPY . .
# The image holds what the package holds, and the locked versions of its dependencies.
RUN npm run build && npm pack --ignore-scripts \
  && mkdir /app && tar -xzf bsv-messagebox-*.tgz -C /app --strip-components=1 \
  && npm prune --omit=dev --ignore-scripts && mv node_modules /app/

FROM node:22-trixie-slim
COPY --from=build /app /app
RUN chmod +x /app/dist/apps/cli/src/main.js && ln -s /app/dist/apps/cli/src/main.js /usr/local/bin/messagebox \
  && install -d -o node -g node -m 700 /data
ENV NODE_ENV=production PORT=3000 DB_SOURCE=/data/messagebox.db
# The user `node`, by number, so that Kubernetes can see that it is not root.
USER 1000:1000
WORKDIR /data
VOLUME /data
EXPOSE 3000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.PORT}/ready`).then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["messagebox"]
CMD ["serve"]
