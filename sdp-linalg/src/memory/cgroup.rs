//! The memory limit that containers, systemd and batch schedulers set, as cgroups(7) and proc(5) describe it.

use std::path::{Path, PathBuf};

/// The least limit, in bytes, of this process's control groups and their ancestors. `read` gives a file's text.
pub(super) fn limit(read: &dyn Fn(&Path) -> Option<String>) -> f64 {
    let [groups, mounts] =
        ["/proc/self/cgroup", "/proc/self/mountinfo"].map(|path| read(path.as_ref()).unwrap_or_default());
    let mut least = f64::INFINITY;
    for Hierarchy { controller, root, mount_point } in mounts.lines().filter_map(Hierarchy::mounted) {
        let file = if controller.is_empty() { "memory.max" } else { "memory.limit_in_bytes" };
        // A container may see only its own group, mounted as the top.
        let group =
            own_group(&groups, controller).and_then(|group| Path::new(group).strip_prefix(&root).ok());
        for folder in group.unwrap_or("".as_ref()).ancestors() {
            // Version 2 writes `max` for no limit.
            let bytes = read(&mount_point.join(folder).join(file)).and_then(|text| text.trim().parse().ok());
            least = least.min(bytes.unwrap_or(f64::INFINITY));
        }
    }
    // Version 1 writes a number near 2⁶³ for no limit.
    if least < 1e18 { least } else { f64::INFINITY }
}

/// A mounted tree of groups that can limit memory.
struct Hierarchy {
    /// `memory` in version 1, and empty in version 2.
    controller: &'static str,
    /// The group that is at the mount point.
    root: PathBuf,
    mount_point: PathBuf,
}

impl Hierarchy {
    /// From a line `ID PARENT DEVICE ROOT MOUNT-POINT OPTIONS… - TYPE SOURCE OPTIONS`.
    fn mounted(line: &str) -> Option<Self> {
        let (place, kind) = line.split_once(" - ")?;
        let controller = match kind.split(' ').next()? {
            "cgroup2" => "",
            "cgroup" if kind.rsplit(' ').next()?.split(',').any(|option| option == "memory") => "memory",
            _ => return None,
        };
        let mut paths =
            place.split(' ').skip(3).map(|path| path.replace(r"\040", " ").replace(r"\134", r"\"));
        Some(Self { controller, root: paths.next()?.into(), mount_point: paths.next()?.into() })
    }
}

/// From the lines `ID:CONTROLLERS:PATH`.
fn own_group<'a>(groups: &'a str, controller: &str) -> Option<&'a str> {
    groups.lines().find_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        controllers.split(',').any(|name| name == controller).then_some(path)
    })
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    const UNIFIED: &str = "30 24 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n";

    fn limit(groups: &str, mounts: &str, files: &[(&str, &str)]) -> f64 {
        let own = [("/proc/self/cgroup", groups), ("/proc/self/mountinfo", mounts)];
        super::limit(&|path| {
            own.iter().chain(files).find(|file| Path::new(file.0) == path).map(|file| file.1.into())
        })
    }

    #[test]
    fn version_2_takes_the_least_along_the_path() {
        let files = [
            ("/sys/fs/cgroup/user.slice/memory.max", "4000\n"),
            ("/sys/fs/cgroup/user.slice/run:1.scope/memory.max", "max\n"),
            ("/sys/fs/cgroup/other.slice/memory.max", "10\n"),
        ];
        assert_eq!(limit("0::/user.slice/run:1.scope\n", UNIFIED, &files), 4000.0);
        assert_eq!(limit("0::/\n", UNIFIED, &files), f64::INFINITY);
        assert_eq!(limit("0::/\n", UNIFIED, &[("/sys/fs/cgroup/memory.max", "77\n")]), 77.0);
    }

    #[test]
    fn version_1_follows_the_memory_controller() {
        let mounts = "33 25 0:29 / /cg/cpu rw - cgroup cgroup rw,cpu\n34 25 0:30 / /cg/my\\040memory rw - cgroup cgroup rw,blkio,memory\n";
        let files = [
            ("/cg/my memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("/cg/my memory/slurm/job_7/memory.limit_in_bytes", "2000\n"),
            ("/cg/my memory/elsewhere/memory.limit_in_bytes", "10\n"),
        ];
        assert_eq!(
            limit("5:cpu:/elsewhere\n4:blkio,memory:/slurm/job_7/step_0\n0::/\n", mounts, &files),
            2000.0
        );
    }

    #[test]
    fn a_container_has_its_own_group_at_the_mount_point() {
        let mounts = "34 25 0:30 /docker/abc /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n";
        let files = [("/sys/fs/cgroup/memory/memory.limit_in_bytes", "512\n")];
        assert_eq!(limit("4:memory:/docker/abc\n", mounts, &files), 512.0);
        assert_eq!(limit("", "", &files), f64::INFINITY);
    }
}
