//! Servers and clients, over TCP and Unix sockets.

use std::net::IpAddr;

use lfcc_rt_core::{Step, Term, Worker};

use super::reply::{Reply, answer};
use crate::call::Call;
use crate::errors::{Fault, Outcome};
use crate::handles::Access;
use crate::sockets::{self, Address};

fn addresses_of(call: &Call, host: Term) -> Outcome<Vec<IpAddr>> {
    let host = call.text(host)?;
    call.state().lookups.resolve(call, &host.to_string_lossy())
}

fn socket_address(call: &Call, term: Term) -> Outcome<Address> {
    match call.parts(term) {
        ("tcp", &[host, port]) => {
            let port: u16 = call.integer(port, "a port from 0 to 65535")?;
            Ok(Address::Tcp((addresses_of(call, host)?[0], port).into()))
        }
        ("unix", &[path]) => Ok(Address::Unix(call.text(path)?.into())),
        _ => Err(call.expected("`tcp(Host, Port)` or `unix(Path)`", term)),
    }
}

pub fn resolve(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let addresses = addresses_of(call, arguments[0])?;
        Ok(Reply::List(addresses.iter().map(|host| Reply::text(host.to_string())).collect()))
    })
}

pub fn listen(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let address = socket_address(call, arguments[0])?;
        let socket =
            sockets::listen(&address).map_err(|error| Fault::from(error).about(address))?;
        call.state().handles.add(socket, Access::Listen, "a socket").map(Reply::Integer)
    })
}

pub fn accept(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let handles = &mut call.state().handles;
        let socket = sockets::accept(call, handles.get(call.handle(arguments[0])?)?.fd())?;
        handles.add(socket, Access::Both, "a socket").map(Reply::Integer)
    })
}

pub fn connect(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let address = socket_address(call, arguments[0])?;
        let socket = sockets::connect(call, &address).map_err(|fault| fault.about(address))?;
        call.state().handles.add(socket, Access::Both, "a socket").map(Reply::Integer)
    })
}

pub fn connected(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let (number, handles) = (call.handle(arguments[0])?, &mut call.state().handles);
        let outcome = sockets::connected(call, handles.get(number)?.fd());
        if matches!(outcome, Err(Fault::Refused { .. })) {
            handles.discard(call.machine, number)?;
        }
        outcome.map(|()| Reply::OK)
    })
}

pub fn shut_down(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let (number, handles) = (call.handle(arguments[0])?, &mut call.state().handles);
        handles.drain(call, number, 0)?;
        sockets::shut_down(handles.get(number)?.fd())?;
        Ok(Reply::OK)
    })
}

pub fn address(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let is_peer = match call.parts(arguments[1]) {
            (end @ ("local" | "peer"), []) => end == "peer",
            _ => return Err(call.expected("`local` or `peer`", arguments[1])),
        };
        let handles = &mut call.state().handles;
        Ok(match sockets::address_of(handles.get(call.handle(arguments[0])?)?.fd(), is_peer)? {
            Address::Tcp(address) => {
                let host = Reply::text(address.ip().to_string());
                Reply::Structure("tcp", vec![host, Reply::Integer(address.port().into())])
            }
            Address::Unix(path) => Reply::Structure("unix", vec![Reply::text(path)]),
        })
    })
}
