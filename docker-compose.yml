# Production mode: Postgres and two instances behind nginx. docs/operations.md lists the files and variables to make.

x-ftn-idp: &ftn-idp
  build: .
  environment: &environment
    FTN_MODE: production
    FTN_ISSUER: ${FTN_ISSUER:?set it in .env to the public https URL}
    FTN_BANK_NAME: ${FTN_BANK_NAME:?set it in .env to the name that customers know}
    DATABASE_URL: postgres://ftn_serving:${FTN_SERVING_PASSWORD:?set it in .env}@postgres/ftn
    HTTPS_PROXY: ${FTN_HTTPS_PROXY:-}
    NO_PROXY: ${FTN_NO_PROXY:-}
    FTN_MASTER_KEY_FILE: /run/secrets/master-key
    FTN_AUTO_MIGRATE: 'false'
    FTN_TRUSTED_PROXIES: 172.29.0.200
    FTN_MANAGEMENT_HOST: 0.0.0.0
    FTN_MANAGEMENT_PORT: '9464'
  secrets: [master-key]
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']

x-instance: &instance
  <<: *ftn-idp
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    grant:
      condition: service_completed_successfully
  healthcheck:
    test: [CMD, node, -e, "fetch('http://127.0.0.1:9464/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
    interval: 5s
    timeout: 4s
    start_period: 20s

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    # A detailed error can quote a row, with its personal data.
    command: [postgres, -c, log_error_verbosity=terse]
    environment:
      POSTGRES_USER: ftn
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ['database:/var/lib/postgresql']
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=ftn]
      interval: 2s
      retries: 30

  migrate:
    <<: *ftn-idp
    command: [migrate]
    environment:
      <<: *environment
      DATABASE_URL: postgres://ftn:${POSTGRES_PASSWORD:?set it in .env}@postgres/ftn
    depends_on:
      postgres:
        condition: service_healthy

  grant:
    image: postgres:18
    command: [psql, --host=postgres, --username=ftn, --quiet, --set=role=ftn_serving, --file=/serving-role.sql]
    environment:
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      FTN_SERVING_PASSWORD: ${FTN_SERVING_PASSWORD:?set it in .env}
    volumes: ['./deploy/serving-role.sql:/serving-role.sql:ro']
    depends_on:
      migrate:
        condition: service_completed_successfully

  # nginx looks the instances up once, and they trust it by its address, so the three addresses are fixed.
  idp1:
    <<: *instance
    networks:
      default:
        ipv4_address: 172.29.0.201

  idp2:
    <<: *instance
    networks:
      default:
        ipv4_address: 172.29.0.202

  nginx:
    image: nginx:stable
    restart: unless-stopped
    ports: ['443:443']
    volumes: ['./deploy/nginx.conf:/etc/nginx/conf.d/default.conf:ro']
    secrets: [tls-certificate, tls-key]
    depends_on:
      idp1:
        condition: service_healthy
      idp2:
        condition: service_healthy
    networks:
      default:
        ipv4_address: 172.29.0.200

networks:
  default:
    ipam:
      config:
        - subnet: 172.29.0.0/24

volumes:
  database:

secrets:
  master-key:
    file: keys/production/master.key
  tls-certificate:
    file: keys/production/tls.crt
  tls-key:
    file: keys/production/tls.key
