//! `scripts/fetch-dns.sh` against a server on the loopback interface.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::mpsc::{Receiver, channel};

const FILES: usize = 13;

/// Answers each request with `respond(path)`, and reports the paths asked for.
fn serve(respond: impl Fn(&str) -> Vec<u8> + Send + 'static) -> (SocketAddr, Receiver<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let (report, requests) = channel();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().map(Result::unwrap) {
            let lines = BufReader::new(&stream).lines().map(Result::unwrap);
            let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
            let path = head[0].split(' ').nth(1).unwrap();
            report.send(path.to_owned()).unwrap();
            stream.write_all(&respond(path)).unwrap();
        }
    });
    (address, requests)
}

fn response(status: &str, length: usize, body: &[u8]) -> Vec<u8> {
    [format!("HTTP/1.1 {status}\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n").as_bytes(), body].concat()
}

/// Runs the script with `home` as the only place that it knows, and returns its exit status and errors.
fn fetch(server: SocketAddr, home: &Path, folder: Option<&Path>) -> (Option<i32>, String) {
    let output = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/fetch-dns.sh"))
        .args(folder)
        .env_clear()
        .env("PATH", std::env::var_os("PATH").unwrap())
        .env("HOME", home)
        .env("NSCHANNEL_DNS_URL", format!("http://{server}"))
        .output()
        .unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn wrong_partial_and_missing_files_are_not_kept() {
    for (answer, reason) in [
        (response("200 OK", 5, b"wrong"), "chan180.means: wrong sha256"),
        (response("200 OK", 500, b"cut short"), "chan180.means: curl: (18)"),
        (response("404 Not Found", 4, b"gone"), "chan180.means: curl: (22)"),
    ] {
        let (server, requests) = serve(move |_| answer.clone());
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("chan180.means"), "damaged").unwrap();
        let (status, errors) = fetch(server, folder.path(), Some(folder.path()));
        assert_eq!(status, Some(1));
        assert!(errors.contains(reason) && errors.contains("13 of 13 files are missing"), "{errors}");
        assert_eq!(requests.try_iter().count(), FILES);
        assert_eq!(entries(folder.path()), [folder.path().join(".chan180.means.unverified")]);
    }
}

#[test]
fn an_unreachable_host_ends_the_download_at_once() {
    // A port of our own that refuses connections: the client's end of one that stays open.
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let client = std::net::TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let home = tempfile::tempdir().unwrap();
    let (status, errors) = fetch(client.local_addr().unwrap(), home.path(), None);
    assert_eq!(status, Some(1));
    assert!(errors.starts_with("error: cannot reach http://127.0.0.1:") && errors.lines().count() == 1, "{errors}");
    assert!(entries(&home.path().join(".local/share/nschannel/dns")).is_empty());
}

#[test]
fn the_real_files_are_accepted_and_fetched_only_once() {
    let Some(data) = crate::support::outside("dns") else { return };
    let source = data.clone();
    let (server, requests) = serve(move |path| {
        let body = fs::read(source.join(Path::new(path).file_name().unwrap())).unwrap();
        response("200 OK", body.len(), &body)
    });
    let home = tempfile::tempdir().unwrap();
    let folder = home.path().join("with space");
    let requested = || {
        assert_eq!(fetch(server, home.path(), Some(&folder)), (Some(0), String::new()));
        assert_eq!(entries(&folder).len(), FILES);
        for file in entries(&folder) {
            assert_eq!(fs::read(&file).unwrap(), fs::read(data.join(file.file_name().unwrap())).unwrap());
        }
        requests.try_iter().collect::<Vec<_>>()
    };
    assert_eq!(requested().len(), FILES);
    fs::write(folder.join("chan180.kbal"), "damaged").unwrap();
    assert_eq!(requested(), ["/chan180/balances/chan180.kbal"]);
}
