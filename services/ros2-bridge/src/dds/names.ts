/** The DDS names of a ROS topic, of a service's two halves, and of a type. */
export const ddsName = {
  topic: (rosName: string): string => `rt${rosName}`,
  request: (rosName: string): string => `rq${rosName}Request`,
  reply: (rosName: string): string => `rr${rosName}Reply`,
  /** `geometry_msgs/msg/Twist` is `geometry_msgs::msg::dds_::Twist_`. */
  type: (name: string): string => `${name.replace(/\/(\w+)$/, '/dds_/$1').replaceAll('/', '::')}_`,
};

/** The reverse of `ddsName.type`. */
export function rosTypeOf(ddsType: string): string {
  return ddsType.replace('dds_::', '').replace(/_$/, '').replaceAll('::', '/');
}
