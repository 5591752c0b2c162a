import { FileError, wheelsOf, type Config, type Place, type Problem } from '@swervebus/config';
import type { Urdf, UrdfComponent, UrdfHardware, UrdfInterface, UrdfJoint } from '@swervebus/config/urdf';
import { didYouMean, quote } from '@swervebus/messages';
import { steeringPosition } from '@swervebus/vesc';
import { MOCK_PLUGIN, OLD_MOCK_PLUGIN } from '../hardware/mock.ts';
import { VESC_COMMANDS, VESC_PLUGIN, VESC_STATES } from '../hardware/vesc-joint.ts';

/** A `<ros2_control>` block as it runs. */
export interface Block extends UrdfHardware {
  /** A mock runs in the place of `plugin`. */
  readonly standIn: boolean;
  /** Its `name`, unless it is the second half of a block that was split. */
  readonly namedInUrdf: string;
}

export interface Replacement {
  readonly config: Config;
  /** Where a key such as `hardware.mock` stands. */
  readonly placeInConfig: (key: string) => Place;
  /** The plugins that can run here. */
  readonly plugins: ReadonlyMap<string, unknown>;
  /** `--mock-hardware`. */
  readonly mockAll: boolean;
}

export function isMock({ standIn, plugin }: Block): boolean {
  return standIn || plugin === MOCK_PLUGIN || plugin === OLD_MOCK_PLUGIN;
}

/**
 * The URDF's blocks, with plugins replaced by the config's VESC joints and mocks. A block is split in two if only some
 * of its joints move to VESCs. Throws a FileError.
 */
export function replaceHardware(urdf: Urdf, how: Replacement): { blocks: Block[]; warnings: Problem[] } {
  const { mock } = how.config.hardware;
  const onVescs = { ...namedUnderDrive(urdf, how), ...how.config.hardware.joints };
  refuseUnknownNames(urdf, how);
  const isOnVesc = ({ name }: { readonly name: string }): boolean => Object.hasOwn(onVescs, name);
  const warnings: Problem[] = [];

  const blocks = [...urdf.hardware, ...blockForUnlisted(urdf, isOnVesc)].flatMap((tag): Block[] => {
    const block = { ...tag, namedInUrdf: tag.name };
    const isMocked = mock.includes(block.name) || mock.includes(block.plugin);
    const standIn = (how.mockAll || isMocked) && block.plugin !== MOCK_PLUGIN;
    if (!block.joints.some(isOnVesc)) return [{ ...block, standIn }];

    const joints = block.joints.filter(isOnVesc).map((tag) => vescJoint(tag, onVescs[tag.name] ?? {}, how));
    const vescs = {
      ...block,
      ...NO_PARAMS,
      plugin: VESC_PLUGIN,
      joints,
      sensors: [],
      gpios: [],
      standIn: how.mockAll,
    };
    const rest = { ...block, joints: block.joints.filter((tag) => !isOnVesc(tag)), standIn };
    const left = [...rest.joints, ...rest.sensors, ...rest.gpios];
    if (left.length === 0) return [vescs];
    // A remaining joint that takes commands still needs the block's own plugin. A caster or a sensor can be dropped.
    if (
      standIn ||
      how.plugins.has(block.plugin) ||
      rest.joints.some(({ commandInterfaces }) => commandInterfaces.length > 0)
    )
      return [vescs, { ...rest, name: `${block.name}_rest` }];
    const names = left.map(({ name }) => quote(name)).join(', ');
    const message = `${names} left out, as no VESC reads them; add ${quote(block.name)} to hardware.mock to mock them`;
    warnings.push({ file: urdf.file, line: block.line, key: `ros2_control ${quote(block.name)}`, message });
    return [vescs];
  });
  return { blocks, warnings };
}

type VescParams = Partial<Config['hardware']['joints'][string]>;

const NO_PARAMS = { params: {}, paramLines: {} } as const;

/** A differential base's config already names each wheel's joint. Uses those names for joints with no usable plugin. */
function namedUnderDrive(urdf: Urdf, { config, plugins, mockAll }: Replacement): Record<string, VescParams> {
  if (config.drive.type !== 'differential' || mockAll) return {};
  const orphans = urdf.hardware
    .filter(
      ({ name, plugin }) =>
        !plugins.has(plugin) && ![name, plugin].some((each) => config.hardware.mock.includes(each)),
    )
    .flatMap(({ joints }) => joints.map(({ name }) => name));
  const motors = wheelsOf(config).map(({ drive }) => drive);
  return Object.fromEntries(
    motors.filter(({ joint }) => orphans.includes(joint)).map(({ joint, id }) => [joint, { vesc_id: id }]),
  );
}

function refuseUnknownNames(urdf: Urdf, { config, placeInConfig }: Replacement): void {
  const unknown = (key: string, what: string, name: string, known: readonly string[]): Problem[] => {
    if (known.includes(name)) return [];
    const message = `${urdf.file} has no ${what} named ${quote(name)}${didYouMean(name, known)}`;
    return [{ ...placeInConfig(key), key, message }];
  };
  const joints = urdf.joints.filter(({ type }) => type !== 'fixed').map(({ name }) => name);
  const blocks = urdf.hardware.flatMap(({ name, plugin }) => [name, plugin]);
  const problems = [
    ...Object.keys(config.hardware.joints).flatMap((name) =>
      unknown(`hardware.joints.${name}`, 'moving joint', name, joints),
    ),
    ...config.hardware.mock.flatMap((name) =>
      unknown('hardware.mock', '<ros2_control> or plugin', name, blocks),
    ),
  ];
  if (problems.length > 0) throw new FileError(problems);
}

/** For joints on VESCs that no `<ros2_control>` tag lists. A wheel takes a speed, and any other a position. */
function blockForUnlisted(urdf: Urdf, isOnVesc: (joint: UrdfJoint) => boolean): UrdfHardware[] {
  const listed = new Set(urdf.hardware.flatMap(({ joints }) => joints.map(({ name }) => name)));
  const unlisted = urdf.joints.filter((joint) => isOnVesc(joint) && !listed.has(joint.name));
  const line = unlisted[0]?.line;
  if (line === undefined) return [];
  const plain = { ...NO_PARAMS, line, attributes: {}, limitsEnabled: true };
  const interfaces = (...names: string[]): UrdfInterface[] => names.map((name) => ({ ...plain, name }));
  const joints = unlisted.map(({ name, type }) => ({
    ...plain,
    name,
    commandInterfaces: interfaces(type === 'continuous' ? 'velocity' : 'position'),
    stateInterfaces: type === 'continuous' ? interfaces('position', 'velocity') : interfaces('position'),
  }));
  const nothingElse = { sensors: [], gpios: [] };
  return [
    {
      ...plain,
      ...nothingElse,
      name: 'vescs',
      type: 'system',
      plugin: VESC_PLUGIN,
      pluginLine: line,
      joints,
    },
  ];
}

/** The joint with the config's values for its `<param>` tags, and with the interfaces that its VESC can serve. */
function vescJoint(
  tag: UrdfComponent,
  given: VescParams,
  { config, placeInConfig }: Replacement,
): UrdfComponent {
  const values: VescParams = { ...fromDrive(config, given.vesc_id), ...given };
  // URDFs list whatever their simulator offers. Drop an interface if the config lacks a value that it needs.
  const unknown = values.torque_constant ? [] : ['effort'];
  const takesSpeed = tag.commandInterfaces.some(({ name }) => name === 'velocity');
  const takesPosition = tag.commandInterfaces.some(({ name }) => name === 'position');
  if (!values.gear_ratio && takesPosition && !takesSpeed) unknown.push('velocity');
  const among =
    (kinds: readonly string[]) =>
    ({ name }: UrdfInterface): boolean =>
      kinds.includes(name) && !unknown.includes(name);
  const key = `hardware.joints.${tag.name}`;
  return {
    ...tag,
    params: Object.fromEntries(Object.entries(values).map(([name, value]) => [name, String(value)])),
    paramLines: {},
    inConfig: { ...placeInConfig(key), key },
    commandInterfaces: tag.commandInterfaces.filter(among(VESC_COMMANDS)),
    stateInterfaces: tag.stateInterfaces.filter(among(VESC_STATES)),
  };
}

/** What the config's `drive` already says of one of its motors. */
function fromDrive(config: Config, id: number | undefined): VescParams {
  for (const { drive, steer } of wheelsOf(config)) {
    if (drive.id === id)
      return { gear_ratio: drive.gearRatio, pole_pairs: drive.polePairs, inverted: drive.inverted };
    if (!steer || steer.id !== id) continue;
    // `drive` counts a wheel's angle clockwise, and a joint counts counter-clockwise.
    return { zero_deg: steeringPosition(0, steer), position_ratio: steer.ratio, inverted: !steer.inverted };
  }
  return {};
}
