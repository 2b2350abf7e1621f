//! TCP and Unix sockets, and looking up the names of hosts.

use std::fmt;
use std::io::{self, ErrorKind, PipeReader, Read};
use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

use lfcc_rt_sys::descriptors::{self, with_room_for_descriptors};
use lfcc_rt_sys::sockets::{self, viewed_as};
use rustc_hash::FxHashMap;

use crate::call::Call;
use crate::errors::{Fault, Outcome};
use crate::events::{Direction, is_ready};
use crate::outside::WithOutside;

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
    sockets::lengthen_queue(&listener)?;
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
    let accepted = with_room_for_descriptors(|| sockets::accept(listener));
    accepted.map(without_delay).map_err(|error| match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::Interrupted | ErrorKind::ConnectionAborted => {
            call.wait_for(listener, Direction::In)
        }
        _ => error.into(),
    })
}

/// Starts to connect. [`connected`] gives the result.
pub(crate) fn connect(call: &Call, address: &Address) -> Outcome<OwnedFd> {
    let started = match address {
        Address::Tcp(address) => sockets::connect_tcp(address),
        Address::Unix(path) => sockets::connect_unix(path),
    };
    // A Unix socket says so when the queue of its listener is full.
    started.map(without_delay).map_err(|error| match error.kind() {
        ErrorKind::WouldBlock => call.retry_soon(),
        _ => error.into(),
    })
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
    let unread = descriptors::bytes_in(socket) as u64;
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
