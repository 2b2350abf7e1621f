//! The table of descriptors: keeping the three standard ones taken, and making room for more.

use std::io;

/// Rust's own start-up, which `lfcc` has and compiled programs lack, would make a closed standard output
/// swallow everything. This runs before it.
#[used]
#[unsafe(link_section = ".init_array")]
static AT_START: extern "C" fn() = occupy_standard_descriptors;

/// Puts `/dev/null` in the place of each standard descriptor that is closed, so that no file that is
/// opened later is mistaken for it. Input is then empty and errors go unread, but standard output still
/// refuses what is written, since results must not vanish in silence.
pub(crate) extern "C" fn occupy_standard_descriptors() {
    for (fd, access) in [(0, libc::O_RDONLY), (1, libc::O_RDONLY), (2, libc::O_WRONLY)] {
        // SAFETY: the paths end in a zero byte. Each call gives the lowest free number, which is `fd`.
        unsafe {
            if libc::fcntl(fd, libc::F_GETFD) < 0 && libc::open(c"/dev/null".as_ptr(), access) < 0 {
                libc::open(c"/".as_ptr(), libc::O_RDONLY);
            }
        }
    }
}

/// Runs `open`, and raises the soft limit on open files if that is in its way.
pub(crate) fn with_room_for_descriptors<T>(
    mut open: impl FnMut() -> io::Result<T>,
) -> io::Result<T> {
    match open() {
        // Another worker may have raised the limit since, so the second try does not depend on this one.
        Err(error) if error.raw_os_error() == Some(libc::EMFILE) => {
            raise_limit();
            open()
        }
        result => result,
    }
}

fn raise_limit() {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls touch only `limit`.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0 {
            limit.rlim_cur = limit.rlim_max;
            libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
        }
    }
}
