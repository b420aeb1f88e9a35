import { createRecorder, type Recorder } from './audit/recorder.js';
import { openPlatform, type Platform, type PlatformOptions } from './platform/platform.js';

/** What the server and every command share. */
export interface Core extends Platform {
  audit: Recorder;
}

export async function openCore(options: PlatformOptions): Promise<Core> {
  const platform = await openPlatform(options);
  try {
    return { ...platform, audit: await createRecorder(platform) };
  } catch (error) {
    await platform.close();
    throw error;
  }
}
