//! A second connection to the application's server.

use std::ffi::{CStr, CString};
use std::fmt::Display;
use std::mem::ManuallyDrop;
use std::os::fd::{AsFd, BorrowedFd};
use std::thread::Builder;
use std::time::Duration;

use scoria_runtime::spawn_thread;
use x11rb::errors::ConnectError;
use x11rb::protocol::xtest::ConnectionExt as _;
use x11rb::xcb_ffi::XCBConnection;

use super::socket::server_process;

/// A server that the application has grabbed answers no new client.
const PATIENCE: Duration = Duration::from_secs(1);

pub struct OwnConnection {
    connection: ManuallyDrop<XCBConnection>,
    /// Whether it is served while the application has grabbed the server.
    pub ignores_grabs: bool,
    process: u32,
}

impl OwnConnection {
    /// `application` is the socket whose server `display` is thought to name.
    pub fn open(display: &str, application: BorrowedFd) -> Result<OwnConnection, String> {
        let fail =
            |reason: &dyn Display| format!("cannot connect to the X11 display {display}: {reason}");
        let name = CString::new(display).map_err(|error| fail(&error))?;
        let (sender, receiver) = crossbeam_channel::bounded(1);
        let connect = move || {
            let _ = sender.send(OwnConnection::connect(&name));
        };
        let builder = Builder::new().name("scoria-connect".into());
        let thread = spawn_thread(builder, connect).map_err(|error| fail(&error))?;
        let Ok(outcome) = receiver.recv_timeout(PATIENCE) else {
            // The thread ends by itself when the server answers.
            return Err(fail(&"it does not answer"));
        };
        let _ = thread.join();
        let own = outcome.map_err(|error| fail(&error))?;
        // In a container, the name may lead elsewhere.
        if server_process(own.get().as_fd()) != server_process(application) {
            return Err(fail(&"it is not the application's server"));
        }
        Ok(own)
    }

    fn connect(name: &CStr) -> Result<OwnConnection, ConnectError> {
        let (connection, _screen) = XCBConnection::connect(Some(name))?;
        let ignores_grabs = connection
            .xtest_grab_control(true)
            .is_ok_and(|request| request.check().is_ok());
        Ok(OwnConnection {
            connection: ManuallyDrop::new(connection),
            ignores_grabs,
            process: std::process::id(),
        })
    }

    pub fn get(&self) -> &XCBConnection {
        &self.connection
    }
}

impl Drop for OwnConnection {
    fn drop(&mut self) {
        // A forked child would shut the socket down for its parent too.
        if self.process == std::process::id() {
            // SAFETY: it is not used again.
            unsafe { ManuallyDrop::drop(&mut self.connection) };
        }
    }
}
