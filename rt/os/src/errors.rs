//! Why a call of the operating system gave no value, and the names of its errors.

use std::io::{Error, ErrorKind};

use lfcc_rt_core::Stop;

pub(crate) enum Fault {
    /// The event loop has the call's signal.
    Wait,
    /// The program gets it as `error(Name, Message)`.
    Refused { name: String, message: String },
    /// A mistake in the program.
    Stop(Stop),
}

pub(crate) type Outcome<T> = Result<T, Fault>;

impl Fault {
    pub(crate) fn code(code: i32) -> Fault {
        Error::from_raw_os_error(code).into()
    }

    pub(crate) fn named(name: &str, message: impl Into<String>) -> Fault {
        Fault::Refused { name: name.to_owned(), message: message.into() }
    }

    pub(crate) fn misuse(message: impl Into<String>) -> Fault {
        Fault::Stop(Stop::error(message))
    }

    /// Says in the message which file, program or address it is about.
    pub(crate) fn about(mut self, subject: impl std::fmt::Display) -> Fault {
        if let Fault::Refused { message, .. } = &mut self {
            *message = format!("{subject}: {message}");
        }
        self
    }
}

impl From<Stop> for Fault {
    fn from(stop: Stop) -> Fault {
        Fault::Stop(stop)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Fault {
        let usual = if error.kind() == ErrorKind::InvalidInput { libc::EINVAL } else { libc::EIO };
        let code = error.raw_os_error().unwrap_or(usual);
        let known = NAMES.iter().find(|&&(_, number)| number == code);
        let name = known.map_or_else(|| format!("e{code}"), |(name, _)| name.to_ascii_lowercase());
        let message = error.to_string();
        Fault::named(&name, message.split(" (os error").next().unwrap_or_default())
    }
}

/// The number of the error that has this name.
pub(crate) fn number(name: &str) -> Option<i32> {
    let known = NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    known.map(|&(_, number)| number).or_else(|| name.strip_prefix('e')?.parse().ok())
}

macro_rules! with_names {
    ($($name:ident)*) => { &[$((stringify!($name), libc::$name),)*] };
}
pub(super) use with_names;

const NAMES: &[(&str, i32)] = with_names! {
    EPERM ENOENT ESRCH EINTR EIO ENXIO E2BIG ENOEXEC EBADF ECHILD EAGAIN ENOMEM EACCES EFAULT EBUSY
    EEXIST EXDEV ENODEV ENOTDIR EISDIR EINVAL ENFILE EMFILE ENOTTY ETXTBSY EFBIG ENOSPC ESPIPE EROFS
    EMLINK EPIPE EDOM ERANGE EDEADLK ENAMETOOLONG ENOLCK ENOSYS ENOTEMPTY ELOOP EPROTO EOVERFLOW EILSEQ
    ENOTSOCK EDESTADDRREQ EMSGSIZE EPROTOTYPE ENOPROTOOPT EPROTONOSUPPORT EOPNOTSUPP EAFNOSUPPORT
    EADDRINUSE EADDRNOTAVAIL ENETDOWN ENETUNREACH ENETRESET ECONNABORTED ECONNRESET ENOBUFS EISCONN
    ENOTCONN ESHUTDOWN ETIMEDOUT ECONNREFUSED EHOSTDOWN EHOSTUNREACH EALREADY EINPROGRESS ESTALE EDQUOT
};
