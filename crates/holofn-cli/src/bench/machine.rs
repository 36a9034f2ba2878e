//! What the system says of the CPU. Whatever it does not say is null.

use std::fs::read_to_string;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

pub(super) fn describe() -> Value {
    let cpuinfo = read_to_string("/proc/cpuinfo").unwrap_or_default();
    json!({
        "cpu": cpu_name(&cpuinfo).or_else(name_beyond_linux),
        "architecture": std::env::consts::ARCH,
        "os": std::env::consts::OS,
        "cores": std::thread::available_parallelism().ok().map(usize::from),
        "caches": caches(Path::new("/sys/devices/system/cpu/cpu0/cache")),
    })
}

/// A virtual machine often gives only the brand, so the numbers of the model go with it.
fn cpu_name(cpuinfo: &str) -> Option<String> {
    let field = |name: &str| {
        let mut pairs = cpuinfo.lines().filter_map(|line| line.split_once(':'));
        pairs.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim())
    };
    let numbers = ["cpu family", "model", "CPU implementer", "CPU part"].into_iter();
    let numbers = numbers
        .filter_map(|name| Some(format!("{} {}", name.split(' ').next_back()?, field(name)?)));
    let parts: Vec<String> =
        field("model name").map(String::from).into_iter().chain(numbers).collect();
    (!parts.is_empty()).then(|| parts.join(", "))
}

fn name_beyond_linux() -> Option<String> {
    std::env::var("PROCESSOR_IDENTIFIER").ok().or_else(|| {
        let output =
            Command::new("sysctl").args(["-n", "machdep.cpu.brand_string"]).output().ok()?;
        output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
    })
}

fn caches(folder: &Path) -> Option<Vec<Value>> {
    let cache = |index: usize| {
        let read = |name: &str| read_to_string(folder.join(format!("index{index}/{name}"))).ok();
        let level: u32 = read("level")?.trim().parse().ok()?;
        let kibibytes: u64 = read("size")?.trim().strip_suffix('K')?.parse().ok()?;
        let kind = read("type")?.trim().to_lowercase();
        Some(json!({"level": level, "type": kind, "bytes": kibibytes * 1024}))
    };
    Some((0..).map_while(cache).collect::<Vec<Value>>()).filter(|caches| !caches.is_empty())
}

#[test]
fn a_cpu_is_named_with_the_numbers_of_its_model() {
    let x86 = "cpu family\t: 25\nmodel\t\t: 17\nmodel name\t: AMD EPYC\n\nmodel name\t: second";
    assert_eq!(cpu_name(x86).unwrap(), "AMD EPYC, family 25, model 17");
    let arm = "CPU implementer\t: 0x41\nCPU part\t: 0xd0c\n";
    assert_eq!(cpu_name(arm).unwrap(), "implementer 0x41, part 0xd0c");
    assert_eq!(cpu_name(""), None);
}
