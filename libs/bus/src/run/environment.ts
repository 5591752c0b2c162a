import { homedir } from 'node:os';
import { join } from 'node:path';
import { loadConfig, type Config } from '@swervebus/config';

/** Where a service runs: its config, and what the environment variables say. */
export interface Environment {
  readonly config: Config;
  /** Undefined when the defaults are used. Paths in the config are relative to this file. */
  readonly configFile?: string;
  readonly mqttUrl: string;
  /** Takes precedence over a login in the URL, which takes precedence over `loginFile`. */
  readonly login?: { readonly username: string; readonly password: string };
  /** A JSON file with `username` and `password`. */
  readonly loginFile?: string;
  /** The certificate authority to trust for `mqtts://`. */
  readonly caFile?: string;
  readonly canPort: string;
  readonly stateDir: string;
  /** Rewritten every second while the service works, for a container's health check. */
  readonly healthFile?: string;
}

/** Reads the environment variables, and the config file that they or the argument name. */
export function readEnvironment(configFlag?: string): Environment {
  // Compose passes a variable that is not set as an empty one.
  const variable = (name: string): string | undefined => process.env[name] || undefined;
  const configFile = configFlag ?? variable('SWERVEBUS_CONFIG');
  const stateHome = variable('XDG_STATE_HOME') ?? join(homedir(), '.local', 'state');
  return {
    config: loadConfig(configFile),
    configFile,
    mqttUrl: variable('MQTT_URL') ?? 'mqtt://127.0.0.1:1883',
    loginFile: variable('SWERVEBUS_LOGIN_FILE'),
    caFile: variable('MQTT_CA_FILE'),
    canPort: variable('CAN_PORT') ?? 'socketcan:can0',
    stateDir: variable('SWERVEBUS_STATE_DIR') ?? join(stateHome, 'swervebus'),
    healthFile: variable('SWERVEBUS_HEALTH_FILE'),
  };
}
