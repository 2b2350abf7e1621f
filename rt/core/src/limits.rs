//! The limits on a run's memory, and how they are shared out.
//!
//! The heap limit bounds what is resident. `ulimit -v` and `-d` bound what is merely reserved too, so under
//! those the stacks, the nurseries and the number of workers shrink to leave most of it to the heap.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

const MEGABYTE: usize = 1 << 20;
/// A quantum is sized to fill no more than a fraction of the stack.
const LARGEST_STACK: usize = 256 * MEGABYTE;
const SMALLEST_STACK: usize = 16 * MEGABYTE;
/// The address space behind a nursery bounds what one primitive can build.
const LARGEST_RESERVE: usize = 1024 * MEGABYTE;
const SMALLEST_RESERVE: usize = 16 * MEGABYTE;
/// A further worker starts only if the address space has this much for each.
const ROOM_FOR_A_WORKER: usize = 160 * MEGABYTE;
/// The survivor spaces, and the slack of fitting them and two old spaces to huge pages.
const FIXED_RESERVE: usize = 14 * MEGABYTE;
/// Below this there is no room for a nursery.
pub(crate) const SMALLEST_HEAP: usize = MEGABYTE;

/// What sets the heap limit, with its own size in bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Limit {
    Chosen(usize),
    Memory(usize),
    ControlGroup(usize),
    AddressSpace(usize),
    DataSegment(usize),
}

impl Limit {
    /// The machine's memory, or the limit of the process's control group if that is less.
    pub(crate) fn of_memory() -> Limit {
        // SAFETY: these only read system constants.
        let physical =
            unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) * libc::sysconf(libc::_SC_PAGESIZE) };
        let physical = usize::try_from(physical).unwrap_or(1 << 32);
        let group = control_group_limit(Path::new("/")).filter(|&bytes| bytes < physical);
        group.map_or(Limit::Memory(physical), Limit::ControlGroup)
    }

    /// The lower of `ulimit -v` and `ulimit -d`, if either is set. It allocates nothing.
    pub(crate) fn of_address_space() -> Option<Limit> {
        let read = |resource| {
            let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
            // SAFETY: it writes only to `limit`.
            unsafe { libc::getrlimit(resource, &mut limit) };
            (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as usize)
        };
        let whole = read(libc::RLIMIT_AS).map(Limit::AddressSpace);
        let data = read(libc::RLIMIT_DATA).map(Limit::DataSegment);
        whole.into_iter().chain(data).min_by_key(|limit| limit.bytes())
    }

    pub(crate) fn bytes(self) -> usize {
        let (Limit::Chosen(bytes)
        | Limit::Memory(bytes)
        | Limit::ControlGroup(bytes)
        | Limit::AddressSpace(bytes)
        | Limit::DataSegment(bytes)) = self;
        bytes
    }
}

/// How much of each thing a run may have. Sizes are in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub max_heap: usize,
    pub(crate) limit: Limit,
    /// The most threads to run goals on.
    pub(crate) workers: usize,
    /// For each worker.
    pub(crate) stack: usize,
    /// The address space behind each nursery, a power of two.
    pub(crate) nursery_reserve: usize,
    /// The most address space for an old space. A major collection has two.
    pub(crate) old_reserve: usize,
}

impl Budget {
    /// `memory` is the limit on what is resident.
    pub(crate) fn new(memory: Limit, workers: usize) -> Budget {
        let ample = Budget {
            max_heap: if let Limit::Chosen(bytes) = memory {
                bytes
            } else {
                memory.bytes() / 4 * 3
            },
            limit: memory,
            workers,
            stack: LARGEST_STACK,
            nursery_reserve: LARGEST_RESERVE,
            old_reserve: usize::MAX,
        };
        let Some(limit) = Limit::of_address_space() else { return ample };
        // Each thread's own arena would reserve 64 MB.
        #[cfg(target_env = "gnu")]
        // SAFETY: it only sets an option of the allocator.
        unsafe {
            libc::mallopt(libc::M_ARENA_MAX, 1)
        };
        ample.within(limit, limit.bytes().saturating_sub(mapped_bytes()))
    }

    /// The same with only `room` bytes of address space, which `limit` leaves.
    fn within(self, limit: Limit, room: usize) -> Budget {
        let workers = self.workers.min(room / ROOM_FOR_A_WORKER).max(1);
        let share = room / 8 * 3 / workers;
        let stack = (share / 4 / MEGABYTE * MEGABYTE).clamp(SMALLEST_STACK, LARGEST_STACK);
        let reserve = share.saturating_sub(stack).clamp(SMALLEST_RESERVE, LARGEST_RESERVE);
        let nursery_reserve = 1 << reserve.ilog2();
        // An eighth is left for what lies outside the heap, such as text on its way in or out.
        let taken = workers * (stack + nursery_reserve) + FIXED_RESERVE + room / 8;
        let left = (room.saturating_sub(taken) / MEGABYTE * MEGABYTE).max(SMALLEST_HEAP);
        let (max_heap, limit) =
            if left < self.max_heap { (left, limit) } else { (self.max_heap, self.limit) };
        Budget { max_heap, limit, workers, stack, nursery_reserve, old_reserve: left / 2 }
    }

    /// The most fuel of a quantum. A unit pays for 128 bytes of native stack.
    pub(crate) fn quantum(&self) -> usize {
        self.stack / 1024
    }

    /// The most that compiled code allocates while its stack drains.
    pub(crate) fn overshoot(&self) -> usize {
        (self.stack / 16).max(2 * MEGABYTE)
    }
}

/// The address space that the process has already.
fn mapped_bytes() -> usize {
    let pages = read_to_string("/proc/self/statm")
        .ok()
        .and_then(|text| text.split(' ').next()?.parse::<usize>().ok());
    // SAFETY: it only reads a system constant.
    let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
    pages.map_or(32 * MEGABYTE, |pages| pages * page)
}

/// The lowest memory limit of the process's control groups and of those above them, of either version.
fn control_group_limit(root: &Path) -> Option<usize> {
    let groups = read_to_string(root.join("proc/self/cgroup")).ok()?;
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let ((top, group), file) = match controllers {
            "" => (("/sys/fs/cgroup".into(), group.into()), "memory.max"),
            _ if has_memory(controllers) => (memory_mount(root, group), "memory.limit_in_bytes"),
            _ => return None,
        };
        let top = root.join(relative(&top));
        let read = |folder| read_to_string(top.join(folder).join(file)).ok()?.trim().parse().ok();
        relative(&group).ancestors().filter_map(read).min()
    };
    groups.lines().filter_map(limit_of).min()
}

/// Where version 1 of the memory controller is mounted, and the path of `group` from there. A container
/// may be shown only its own part of the hierarchy.
fn memory_mount(root: &Path, group: &str) -> (PathBuf, PathBuf) {
    let mounts = read_to_string(root.join("proc/self/mountinfo")).unwrap_or_default();
    let found = mounts.lines().find_map(|line| {
        let (mount, options) = line.split_once(" - cgroup ")?;
        let mut fields = mount.split(' ').skip(3);
        let within = Path::new(group).strip_prefix(fields.next()?).unwrap_or(Path::new(""));
        has_memory(options).then_some((fields.next()?.into(), within.into()))
    });
    found.unwrap_or_else(|| ("/sys/fs/cgroup/memory".into(), group.into()))
}

fn has_memory(list: &str) -> bool {
    list.split([',', ' ']).any(|word| word == "memory")
}

fn relative(path: &Path) -> &Path {
    path.strip_prefix("/").unwrap_or(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit_in(files: &[(&str, &str)]) -> Option<usize> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        control_group_limit(root.path())
    }

    #[test]
    fn the_lowest_limit_of_nested_control_groups_counts() {
        let unified = [
            ("proc/self/cgroup", "0::/a/b\n"),
            ("sys/fs/cgroup/a/b/memory.max", "max\n"),
            ("sys/fs/cgroup/a/memory.max", "5000\n"),
        ];
        assert_eq!(limit_in(&unified), Some(5000));
        assert_eq!(limit_in(&unified[..2]), None);
        let first_version = [
            ("proc/self/cgroup", "5:cpu:/c\n4:memory:/a/b\n0::/\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("sys/fs/cgroup/memory/a/memory.limit_in_bytes", "7000\n"),
            ("sys/fs/cgroup/memory/a/b/memory.limit_in_bytes", "8000\n"),
            ("sys/fs/cgroup/memory/c/memory.limit_in_bytes", "1\n"),
        ];
        assert_eq!(limit_in(&first_version), Some(7000));
    }

    #[test]
    fn a_container_sees_only_its_part_of_the_hierarchy() {
        let files = [
            ("proc/self/cgroup", "4:blkio,memory:/pod/job\n"),
            ("proc/self/mountinfo", "40 32 0:35 /pod /groups rw - cgroup cgroup rw,blkio,memory\n"),
            ("groups/memory.limit_in_bytes", "9000\n"),
            ("groups/job/memory.limit_in_bytes", "3000\n"),
        ];
        assert_eq!(limit_in(&files), Some(3000));
    }

    #[test]
    fn a_budget_fits_its_address_space_and_gives_the_heap_nearly_half() {
        for room in (100..20_000).step_by(37).map(|count| count * MEGABYTE) {
            for workers in [1, 2, 64, 256] {
                let limit = Limit::AddressSpace(room);
                let budget = Budget::new(Limit::Chosen(usize::MAX), workers).within(limit, room);
                let of_workers = budget.workers * (budget.stack + budget.nursery_reserve);
                assert!(of_workers + 2 * budget.old_reserve + FIXED_RESERVE < room, "{budget:?}");
                assert!(budget.max_heap > room / 5 * 2, "{budget:?}");
                assert_eq!(budget.limit, limit);
            }
        }
    }
}
