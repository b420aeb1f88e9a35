# Added to docker-compose.yml while the master key is changed, as docs/operations.md describes.

x-with-next-key: &with-next-key
  environment:
    FTN_NEXT_MASTER_KEY_FILE: /run/secrets/next-master-key
  secrets: [next-master-key]

services:
  idp1: *with-next-key
  idp2: *with-next-key

secrets:
  next-master-key:
    file: keys/production/next.key
