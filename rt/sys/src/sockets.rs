//! Stream sockets that connect without blocking.

use std::io::{self, Error};
use std::mem::ManuallyDrop;
use std::net::SocketAddr;
use std::ops::Deref;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr;

use crate::descriptors::with_room_for_descriptors;
use crate::{check, opened};

/// Lets as many connections wait as the system allows.
pub fn lengthen_queue(listener: &OwnedFd) -> io::Result<()> {
    // SAFETY: this touches no memory.
    check(unsafe { libc::listen(listener.as_raw_fd(), i32::MAX) }).map(drop)
}

pub fn accept(listener: RawFd) -> io::Result<OwnedFd> {
    // SAFETY: no address is asked for, and the call gives a descriptor that nothing else owns.
    unsafe { opened(libc::accept4(listener, ptr::null_mut(), ptr::null_mut(), libc::SOCK_CLOEXEC)) }
}

/// Starts to connect. `address` is the C structure for `family`.
fn connect<T>(family: libc::c_int, address: &T) -> io::Result<OwnedFd> {
    let kind = libc::SOCK_STREAM | libc::SOCK_NONBLOCK | libc::SOCK_CLOEXEC;
    // SAFETY: this touches no memory, and gives a descriptor that nothing else owns.
    let socket = with_room_for_descriptors(|| unsafe { opened(libc::socket(family, kind, 0)) })?;
    let (pointer, length) = (ptr::from_ref(address).cast(), size_of::<T>() as libc::socklen_t);
    // SAFETY: the pointer and the length describe `address`.
    match check(unsafe { libc::connect(socket.as_raw_fd(), pointer, length) }) {
        Err(error) if error.raw_os_error() != Some(libc::EINPROGRESS) => Err(error),
        _ => Ok(socket),
    }
}

pub fn connect_tcp(address: &SocketAddr) -> io::Result<OwnedFd> {
    match address {
        SocketAddr::V4(address) => {
            let raw = libc::sockaddr_in {
                sin_family: libc::AF_INET as libc::sa_family_t,
                sin_port: address.port().to_be(),
                sin_addr: libc::in_addr { s_addr: address.ip().to_bits().to_be() },
                sin_zero: [0; 8],
            };
            connect(libc::AF_INET, &raw)
        }
        SocketAddr::V6(address) => {
            let raw = libc::sockaddr_in6 {
                sin6_family: libc::AF_INET6 as libc::sa_family_t,
                sin6_port: address.port().to_be(),
                sin6_flowinfo: 0,
                sin6_addr: libc::in6_addr { s6_addr: address.ip().octets() },
                sin6_scope_id: 0,
            };
            connect(libc::AF_INET6, &raw)
        }
    }
}

pub fn connect_unix(path: &Path) -> io::Result<OwnedFd> {
    let sun_family = libc::AF_UNIX as libc::sa_family_t;
    let mut raw = libc::sockaddr_un { sun_family, sun_path: [0; 108] };
    let path = path.as_os_str().as_bytes();
    if path.is_empty() || path.len() >= raw.sun_path.len() || path.contains(&0) {
        return Err(Error::from_raw_os_error(libc::EINVAL));
    }
    raw.sun_path.iter_mut().zip(path).for_each(|(to, &from)| *to = from as libc::c_char);
    connect(libc::AF_UNIX, &raw)
}

/// Treats an open descriptor as a `T`, without taking it over.
pub fn viewed_as<T: FromRawFd>(fd: RawFd) -> impl Deref<Target = T> {
    // SAFETY: it is only lent, and never dropped.
    ManuallyDrop::new(unsafe { T::from_raw_fd(fd) })
}
