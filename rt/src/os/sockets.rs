//! TCP and Unix sockets, and looking up the names of hosts.

use std::io::{self, ErrorKind, PipeReader, Read};
use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::{fmt, mem, ptr};

use rustc_hash::FxHashMap;

use super::{Call, Fault, Outcome, check, with_room_for_descriptors};
use crate::events::{Direction, is_ready};

pub(crate) enum Address {
    Tcp(SocketAddr),
    Unix(PathBuf),
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Address::Tcp(address) => address.fmt(formatter),
            Address::Unix(path) => path.display().fmt(formatter),
        }
    }
}

pub(crate) fn listen(address: &Address) -> io::Result<OwnedFd> {
    let listener: OwnedFd = with_room_for_descriptors(|| match address {
        Address::Tcp(address) => TcpListener::bind(address).map(OwnedFd::from),
        Address::Unix(path) => UnixListener::bind(path).map(OwnedFd::from),
    })?;
    // SAFETY: this touches no memory. It lengthens the queue to the most that the system allows.
    check(unsafe { libc::listen(listener.as_raw_fd(), i32::MAX) })?;
    Ok(listener)
}

/// Output is gathered before it is sent, so the system need not hold it back as well.
fn without_delay(socket: OwnedFd) -> OwnedFd {
    let socket = TcpStream::from(socket);
    // A Unix socket has no such option.
    let _ = socket.set_nodelay(true);
    socket.into()
}

pub(crate) fn accept(call: &Call, listener: RawFd) -> Outcome<OwnedFd> {
    // SAFETY: no address is asked for, and the call gives a descriptor that nothing else owns.
    let accepted = with_room_for_descriptors(|| unsafe {
        let fd = libc::accept4(listener, ptr::null_mut(), ptr::null_mut(), libc::SOCK_CLOEXEC);
        Ok(OwnedFd::from_raw_fd(check(fd)?))
    });
    accepted.map(without_delay).map_err(|error| match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::Interrupted | ErrorKind::ConnectionAborted => {
            call.wait_for(listener, Direction::In)
        }
        _ => error.into(),
    })
}

/// `address` is the C structure for `family`.
fn connect_to<T>(family: libc::c_int, address: &T) -> io::Result<OwnedFd> {
    let kind = libc::SOCK_STREAM | libc::SOCK_NONBLOCK | libc::SOCK_CLOEXEC;
    // SAFETY: this touches no memory, and gives a descriptor that nothing else owns.
    let socket = with_room_for_descriptors(|| unsafe {
        Ok(OwnedFd::from_raw_fd(check(libc::socket(family, kind, 0))?))
    })?;
    let (pointer, length) = (ptr::from_ref(address).cast(), size_of::<T>() as libc::socklen_t);
    // SAFETY: the pointer and the length describe `address`.
    match check(unsafe { libc::connect(socket.as_raw_fd(), pointer, length) }) {
        Err(error) if error.raw_os_error() != Some(libc::EINPROGRESS) => Err(error),
        _ => Ok(without_delay(socket)),
    }
}

/// Starts to connect. [`connected`] gives the result.
pub(crate) fn connect(call: &Call, address: &Address) -> Outcome<OwnedFd> {
    let started = match address {
        Address::Tcp(SocketAddr::V4(address)) => {
            let raw = libc::sockaddr_in {
                sin_family: libc::AF_INET as libc::sa_family_t,
                sin_port: address.port().to_be(),
                sin_addr: libc::in_addr { s_addr: address.ip().to_bits().to_be() },
                sin_zero: [0; 8],
            };
            connect_to(libc::AF_INET, &raw)
        }
        Address::Tcp(SocketAddr::V6(address)) => {
            let raw = libc::sockaddr_in6 {
                sin6_family: libc::AF_INET6 as libc::sa_family_t,
                sin6_port: address.port().to_be(),
                sin6_flowinfo: 0,
                sin6_addr: libc::in6_addr { s6_addr: address.ip().octets() },
                sin6_scope_id: 0,
            };
            connect_to(libc::AF_INET6, &raw)
        }
        Address::Unix(path) => {
            let sun_family = libc::AF_UNIX as libc::sa_family_t;
            let mut raw = libc::sockaddr_un { sun_family, sun_path: [0; 108] };
            let path = path.as_os_str().as_bytes();
            if path.is_empty() || path.len() >= raw.sun_path.len() || path.contains(&0) {
                return Err(Fault::code(libc::EINVAL));
            }
            raw.sun_path.iter_mut().zip(path).for_each(|(to, &from)| *to = from as libc::c_char);
            connect_to(libc::AF_UNIX, &raw)
        }
    };
    // A Unix socket says so when the queue of its listener is full.
    started.map_err(|error| match error.kind() {
        ErrorKind::WouldBlock => call.retry_soon(),
        _ => error.into(),
    })
}

/// Treats an open descriptor as a `T`, without taking it over.
fn viewed_as<T: FromRawFd>(fd: RawFd) -> mem::ManuallyDrop<T> {
    // SAFETY: the callers' lock keeps it open, and it is never dropped.
    mem::ManuallyDrop::new(unsafe { T::from_raw_fd(fd) })
}

pub(crate) fn connected(call: &Call, socket: RawFd) -> Outcome<()> {
    if !is_ready(socket, Direction::Out, 0) {
        return Err(call.wait_for(socket, Direction::Out));
    }
    viewed_as::<TcpStream>(socket).take_error()?.map_or(Ok(()), |error| Err(error.into()))
}

pub(crate) fn shut_down(socket: RawFd) -> io::Result<()> {
    viewed_as::<TcpStream>(socket).shutdown(std::net::Shutdown::Write)
}

/// Throws away what has arrived. Closing a socket with unread input resets the connection, and the
/// system then drops the output that it still holds.
pub(super) fn drop_input(socket: RawFd) {
    let unread = super::handles::bytes_in(socket) as u64;
    // Whatever goes wrong, the socket is about to be closed.
    let _ = io::copy(&mut (&*viewed_as::<TcpStream>(socket)).take(unread), &mut io::sink());
}

pub(crate) fn address_of(socket: RawFd, is_peer: bool) -> io::Result<Address> {
    let (tcp, unix) = (viewed_as::<TcpStream>(socket), viewed_as::<UnixStream>(socket));
    match if is_peer { tcp.peer_addr() } else { tcp.local_addr() } {
        Err(error) if error.kind() == ErrorKind::InvalidInput => {
            let address = if is_peer { unix.peer_addr() } else { unix.local_addr() }?;
            Ok(Address::Unix(address.as_pathname().unwrap_or(Path::new("")).to_owned()))
        }
        address => address.map(Address::Tcp),
    }
}

/// The C library blocks while it looks a name up, so that happens on a thread of its own.
struct Lookup {
    /// Reaches its end when the thread does.
    notice: PipeReader,
    thread: JoinHandle<io::Result<Vec<IpAddr>>>,
}

impl Lookup {
    fn start(host: String) -> io::Result<Lookup> {
        // The C library opens files of its own, and takes a lack of room for an unknown host.
        let ((notice, writer), _) = with_room_for_descriptors(|| Ok((io::pipe()?, io::pipe()?)))?;
        let thread = std::thread::Builder::new().spawn(move || {
            let _open_until_the_end = writer;
            Ok((host, 0).to_socket_addrs()?.map(|address| address.ip()).collect())
        })?;
        Ok(Lookup { notice, thread })
    }
}

#[derive(Default)]
pub(crate) struct Lookups(FxHashMap<String, Lookup>);

impl Lookups {
    /// At least one address, with those of IPv4 first.
    pub(crate) fn resolve(&mut self, call: &Call, host: &str) -> Outcome<Vec<IpAddr>> {
        if let Ok(address) = host.parse() {
            return Ok(vec![address]);
        }
        if host == "localhost" {
            return Ok(vec![Ipv4Addr::LOCALHOST.into()]);
        }
        let lookup = self.0.remove(host).map_or_else(|| Lookup::start(host.to_owned()), Ok)?;
        let notice = lookup.notice.as_raw_fd();
        if !is_ready(notice, Direction::In, 0) {
            self.0.insert(host.to_owned(), lookup);
            return Err(call.wait_for(notice, Direction::In));
        }
        call.machine.events().forget(notice);
        match lookup.thread.join() {
            Ok(Ok(mut addresses)) if !addresses.is_empty() => {
                addresses.sort_by_key(IpAddr::is_ipv6);
                Ok(addresses)
            }
            Ok(Err(error)) => Err(Fault::named("unknown_host", format!("{host}: {error}"))),
            _ => Err(Fault::named("unknown_host", format!("{host} has no address"))),
        }
    }
}
