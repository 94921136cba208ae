//! What a connection's socket tells about the server at its other end.

use std::mem::ManuallyDrop;
use std::net::TcpStream;
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{SocketAddr, UnixStream};

/// Display 0 listens on this port.
const FIRST_PORT: u16 = 6000;

fn local_address(socket: BorrowedFd) -> Option<SocketAddr> {
    // SAFETY: the descriptor is open, and the stream never closes it.
    let stream = ManuallyDrop::new(unsafe { UnixStream::from_raw_fd(socket.as_raw_fd()) });
    stream.peer_addr().ok()
}

pub fn is_local(socket: BorrowedFd) -> bool {
    local_address(socket).is_some()
}

/// The name under which the server is usually reached, as in `DISPLAY`.
pub fn display_name(socket: BorrowedFd) -> Option<String> {
    match local_address(socket) {
        Some(address) => local_display_name(&address),
        None => remote_display_name(socket),
    }
}

fn local_display_name(address: &SocketAddr) -> Option<String> {
    let path = match address.as_abstract_name() {
        Some(name) => name,
        None => address.as_pathname()?.as_os_str().as_bytes(),
    };
    let path = str::from_utf8(path).ok()?;
    let (_, digits) = path.rsplit_once("/.X11-unix/X")?;
    let number: u32 = digits.parse().ok()?;
    Some(format!(":{number}"))
}

fn remote_display_name(socket: BorrowedFd) -> Option<String> {
    // SAFETY: the descriptor is open, and the stream never closes it.
    let stream = ManuallyDrop::new(unsafe { TcpStream::from_raw_fd(socket.as_raw_fd()) });
    let mut address = stream.peer_addr().ok()?;
    let number = address.port().checked_sub(FIRST_PORT)?;
    // The display's number is written where a port would be.
    address.set_port(number);
    Some(address.to_string())
}

/// Zero for a server on another machine or in another container.
pub fn server_process(socket: BorrowedFd) -> libc::pid_t {
    let mut peer = libc::ucred {
        pid: 0,
        uid: 0,
        gid: 0,
    };
    let mut size = size_of::<libc::ucred>() as libc::socklen_t;
    // SAFETY: the call writes no more than `size` bytes.
    unsafe {
        libc::getsockopt(
            socket.as_raw_fd(),
            libc::SOL_SOCKET,
            libc::SO_PEERCRED,
            (&raw mut peer).cast(),
            &raw mut size,
        );
    }
    peer.pid
}
