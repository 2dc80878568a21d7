# From the root of a checkout: docker build -f bootstrap/Dockerfile -t pervasive-bootstrap .
FROM node:24-slim AS build
WORKDIR /app
COPY package.json package-lock.json tsconfig.json ./
COPY .ci .ci
COPY protocols protocols
COPY src src
RUN npm ci && npm run build && npm prune --omit=dev --ignore-scripts

FROM node:24-slim
COPY --from=build /app/package.json /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
COPY bootstrap/settings.json /etc/pervasive/settings.json
RUN chmod +x /app/dist/cli/main.js \
  && ln -s /app/dist/cli/main.js /usr/local/bin/pervasive \
  && install -d -m 0700 -o node -g node /data
USER node
ENV PERVASIVE_DIR=/data
VOLUME /data
EXPOSE 4001 4002
ENTRYPOINT ["pervasive", "start", "--config", "/etc/pervasive/settings.json"]
