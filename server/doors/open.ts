import type { Protocol } from '../ftn/profile.js';
import type { Catalogue } from '../login/error-pages.js';
import type { FrontDoor } from '../login/identification.js';
import type { Router } from '../platform/http/context.js';
import type { DoorParts } from './door.js';
import { DOORS } from './index.js';

export interface OpenDoors {
  fronts: Record<Protocol, FrontDoor>;
  catalogue: Catalogue;
}

/** Opens every door, and adds its routes. */
export async function openDoors(router: Router, parts: DoorParts): Promise<OpenDoors> {
  const all: OpenDoors = { fronts: {}, catalogue: {} };
  for (const door of DOORS) {
    const open = await door.open(parts);
    await open.addRoutes(router);
    all.fronts[door.protocol] = open.front;
    Object.assign(all.catalogue, open.catalogue);
  }
  return all;
}
