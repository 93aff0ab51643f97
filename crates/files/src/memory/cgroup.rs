//! The memory limits of this process's control group and of those above it.

use std::path::{Path, PathBuf};

use super::number_after;

type Read<'a> = &'a dyn Fn(&Path) -> Option<String>;

/// The names that one version of the interface uses.
struct Version {
    file_system: &'static str,
    /// Version 2 has a single hierarchy, listed with no controller.
    controller: &'static str,
    usual_mount: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// Usage includes caches, which the kernel drops before it kills.
    reclaimable: &'static [&'static str],
}

const VERSIONS: [Version; 2] = [
    Version {
        file_system: "cgroup",
        controller: "memory",
        usual_mount: "/sys/fs/cgroup/memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        reclaimable: &["total_active_file", "total_inactive_file"],
    },
    Version {
        file_system: "cgroup2",
        controller: "",
        usual_mount: "/sys/fs/cgroup",
        limit: "memory.max",
        usage: "memory.current",
        reclaimable: &["active_file", "inactive_file", "slab_reclaimable"],
    },
];

/// The least room under any limit, if there is one.
pub(super) fn room(read: Read) -> Option<u64> {
    let memberships = read(Path::new("/proc/self/cgroup"))?;
    let mounts = read(Path::new("/proc/self/mountinfo")).unwrap_or_default();
    let room_in_hierarchy = |version: &Version| {
        let (group, mount) = version.locate(&memberships, &mounts)?;
        let groups = group.ancestors().take_while(|group| group.starts_with(mount));
        groups.filter_map(|group| version.room_in(group, read)).min()
    };
    VERSIONS.iter().filter_map(room_in_hierarchy).min()
}

impl Version {
    /// The directory of our group, and the mount point above it.
    fn locate<'a>(&self, memberships: &str, mounts: &'a str) -> Option<(PathBuf, &'a str)> {
        let has_controller = |list: &str| list.split(',').any(|name| name == self.controller);
        let group = memberships.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            has_controller(controllers).then_some(Path::new(group))
        })?;
        let mounted = mounts.lines().find_map(|line| {
            let (place, kind) = line.split_once(" - ")?;
            let (mut place, mut kind) = (place.split(' '), kind.split(' '));
            let is_ours = kind.next()? == self.file_system
                && (self.controller.is_empty() || has_controller(kind.nth(1)?));
            is_ours.then_some((place.nth(3)?, place.next()?))
        });
        // A container mounts only its own part of the hierarchy.
        let (root, mount) = mounted.unwrap_or(("/", self.usual_mount));
        Some((Path::new(mount).join(group.strip_prefix(root).unwrap_or(Path::new(""))), mount))
    }

    fn room_in(&self, group: &Path, read: Read) -> Option<u64> {
        /// Version 1 spells "no limit" as a number near 2⁶³.
        const UNLIMITED: u64 = 1 << 62;
        let number = |name| read(&group.join(name))?.trim().parse::<u64>().ok();
        let statistics = read(&group.join("memory.stat")).unwrap_or_default();
        // Version 1 also gives the limit of groups above the mount, which a container cannot see.
        let inherited = number_after(&statistics, "hierarchical_memory_limit");
        let limit = number(self.limit)
            .into_iter()
            .chain(inherited)
            .min()
            .filter(|&limit| limit < UNLIMITED)?;
        let caches = self.reclaimable.iter().filter_map(|key| number_after(&statistics, key));
        let held = caches.fold(number(self.usage).unwrap_or(0), u64::saturating_sub);
        Some(limit.saturating_sub(held))
    }
}
