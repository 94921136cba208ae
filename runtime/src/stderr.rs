//! Lines for the standard error stream.

use std::any::Any;
use std::collections::BTreeSet;
use std::io::Write;

use crate::sync::Mutex;

/// Unlike `eprintln!`, it does not panic if stderr is closed.
pub fn say(line: &str) {
    let text = format!("scoria: {line}\n");
    let _ = std::io::stderr().write_all(text.as_bytes());
}

/// Prints a line, unless one on the same subject has been printed before.
pub fn say_once(subject: &str, line: &str) {
    static PRINTED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let is_new = PRINTED.lock().insert(subject.to_owned());
    if is_new {
        say(line);
    }
}

/// The message that a caught panic carries.
pub fn describe_panic(panic: &(dyn Any + Send)) -> &str {
    if let Some(message) = panic.downcast_ref::<String>() {
        return message;
    }
    panic.downcast_ref::<&str>().unwrap_or(&"unknown cause")
}
