//! Delivers errors to the application's debug messengers, or to stderr when none listens.
//!
//! A messenger may only be called inside a Vulkan command, on the thread that called it. Scoria's own threads therefore
//! leave what they have to say with the device's `Monitor`.

use std::ffi::{CString, c_void};
use std::sync::{Arc, Weak};

use ash::vk::{
    self, DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Kind,
};
use scoria_cmdbuf::validation::Violation;
use scoria_runtime::{Mutex, say, say_once};

pub struct Messenger {
    severities: Severity,
    kinds: Kind,
    callback: vk::PFN_vkDebugUtilsMessengerCallbackEXT,
    user_data: *mut c_void,
}

// SAFETY: Vulkan lets a driver call a messenger, with its user data, from any thread that calls a command.
unsafe impl Send for Messenger {}
// SAFETY: as above.
unsafe impl Sync for Messenger {}

impl Messenger {
    /// # Safety
    /// The callback must be sound to call with the user data, for as long as the messenger lives.
    pub unsafe fn new(info: &vk::DebugUtilsMessengerCreateInfoEXT) -> Messenger {
        Messenger {
            severities: info.message_severity,
            kinds: info.message_type,
            callback: info.pfn_user_callback,
            user_data: info.p_user_data,
        }
    }

    fn listens_to(&self, severity: Severity, kind: Kind) -> bool {
        self.severities.intersects(severity) && self.kinds.intersects(kind)
    }
}

/// Those of one instance.
#[derive(Default)]
pub struct Messages {
    messengers: Mutex<Vec<Weak<Messenger>>>,
}

pub fn print_once(violation: &Violation) {
    let line = format!("{}: {}", violation.vuid, violation.message);
    say_once(&violation.vuid, &line);
}

fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

impl Messages {
    pub fn add(&self, messenger: &Arc<Messenger>) {
        let mut messengers = self.messengers.lock();
        messengers.retain(|messenger| messenger.strong_count() > 0);
        messengers.push(Arc::downgrade(messenger));
    }

    fn listeners(&self, severity: Severity, kind: Kind) -> Vec<Arc<Messenger>> {
        let messengers = self.messengers.lock();
        let alive = messengers.iter().filter_map(Weak::upgrade);
        alive
            .filter(|messenger| messenger.listens_to(severity, kind))
            .collect()
    }

    /// Whether `error` would call a messenger.
    pub fn has_error_listener(&self) -> bool {
        !self.listeners(Severity::ERROR, Kind::GENERAL).is_empty()
    }

    /// Returns whether any messenger took it.
    pub fn deliver(
        &self,
        severity: Severity,
        kind: Kind,
        data: &vk::DebugUtilsMessengerCallbackDataEXT,
    ) -> bool {
        let listeners = self.listeners(severity, kind);
        for messenger in &listeners {
            if let Some(callback) = messenger.callback {
                // SAFETY: `Messenger::new` was promised that it may be called.
                unsafe { callback(severity, kind, data, messenger.user_data) };
            }
        }
        !listeners.is_empty()
    }

    fn deliver_error(&self, kind: Kind, name: &str, message: &str) -> bool {
        let name = c_string(name);
        let message = c_string(message);
        let data = vk::DebugUtilsMessengerCallbackDataEXT::default()
            .message_id_name(&name)
            .message(&message);
        self.deliver(Severity::ERROR, kind, &data)
    }

    pub fn violation(&self, violation: &Violation) {
        let was_heard = self.deliver_error(Kind::VALIDATION, &violation.vuid, &violation.message);
        if !was_heard {
            print_once(violation);
        }
    }

    /// Says why a command failed.
    pub fn error(&self, message: &str) {
        let was_heard = self.deliver_error(Kind::GENERAL, "Scoria", message);
        if !was_heard {
            say(message);
        }
    }
}
