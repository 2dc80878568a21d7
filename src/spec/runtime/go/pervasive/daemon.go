package pervasive

import (
	"bufio"
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"
)

const (
	handshakeTimeout = 10 * time.Second
	proofBytes       = 1024
)

// Daemon is the HTTP API of the daemon on this machine. Goroutines may share it.
type Daemon struct {
	// Dir is the daemon's data folder. By default it is $PERVASIVE_DIR, or the platform's.
	Dir string
}

// Evidence gives a trace as a CAR file, with its inputs and outputs. A receipt's CID names its trace too.
func (d Daemon) Evidence(ctx context.Context, trace string) ([]byte, error) {
	return d.read(ctx, "/v1/traces/"+url.PathEscape(trace)+"/export", nil)
}

// read gives the answer to a GET, or with a body to a POST.
func (d Daemon) read(ctx context.Context, path string, body any) ([]byte, error) {
	answer, err := d.open(ctx, path, body)
	if err != nil {
		return nil, err
	}
	defer answer.close()
	data, err := io.ReadAll(answer.body)
	if err != nil {
		return nil, lost(ctx, err)
	}
	return data, nil
}

func (d Daemon) ask(ctx context.Context, path string, body, result any) error {
	data, err := d.read(ctx, path, body)
	if err != nil {
		return err
	}
	return unreadable(json.Unmarshal(data, result))
}

func (d Daemon) open(ctx context.Context, path string, body any) (*answer, error) {
	var data []byte
	if body != nil {
		var err error
		if data, err = encodeJSON(body); err != nil {
			return nil, Errorf("INVALID_ARGUMENT", "The request cannot be written: %w", err)
		}
	}
	link, token, err := d.connect(ctx)
	if err != nil {
		return nil, err
	}
	response, err := link.exchange(path, token, data)
	if err == nil && response.StatusCode == http.StatusOK {
		return &answer{link, bufio.NewReader(response.Body)}, nil
	}
	defer link.close()
	var failure struct{ Error *Error }
	if err == nil {
		err = json.NewDecoder(response.Body).Decode(&failure)
	}
	if failure.Error == nil {
		return nil, lost(ctx, err)
	}
	return nil, failure.Error
}

// connect gives a connection whose other end has proved that it holds the token. The recorded port may be
// another program's by now.
func (d Daemon) connect(ctx context.Context) (*link, string, error) {
	dir := d.folder()
	absent := Errorf("NO_DAEMON", "No daemon is running in %s. Start one with: pervasive start --dir FOLDER", dir)
	var record struct{ APIPort int }
	text, recordErr := os.ReadFile(filepath.Join(dir, "daemon.json"))
	secret, tokenErr := os.ReadFile(filepath.Join(dir, "api.token"))
	if errors.Is(tokenErr, fs.ErrPermission) {
		return nil, "", Errorf("UNAUTHORIZED", "Cannot read the API token: %w", tokenErr)
	}
	inode, inodeErr := inodeOf(dir)
	if recordErr != nil || tokenErr != nil || inodeErr != nil || json.Unmarshal(text, &record) != nil {
		return nil, "", absent
	}
	token := strings.TrimSpace(string(secret))

	challenge := make([]byte, 16)
	if _, err := rand.Read(challenge); err != nil {
		return nil, "", Errorf("INTERNAL", "There is no source of random numbers: %w", err)
	}
	expected := hmac.New(sha256.New, []byte(token))
	fmt.Fprintf(expected, "pervasive daemon\n%d\n%d\n%x", inode, record.APIPort, challenge)
	link, err := dial(ctx, fmt.Sprintf("127.0.0.1:%d", record.APIPort))
	if err == nil {
		if hmac.Equal(link.askProof(challenge), expected.Sum(nil)) {
			return link, token, nil
		}
		link.close()
	}
	if ctx.Err() != nil {
		return nil, "", lost(ctx, nil)
	}
	return nil, "", absent
}

func (d Daemon) folder() string {
	home, _ := os.UserHomeDir() // Without one, the folder is not found, and the error names it.
	data := firstOf(os.Getenv("XDG_DATA_HOME"), filepath.Join(home, ".local", "share"))
	usual := filepath.Join(data, "pervasive-link")
	switch runtime.GOOS {
	case "darwin":
		usual = filepath.Join(home, "Library", "Application Support", "pervasive-link")
	case "windows":
		usual = filepath.Join(os.Getenv("LOCALAPPDATA"), "pervasive-link", "Data")
	}
	return firstOf(d.Dir, firstOf(os.Getenv("PERVASIVE_DIR"), usual))
}

func firstOf(text, otherwise string) string {
	if text == "" {
		return otherwise
	}
	return text
}

// link is one connection. Closing it, as the end of its context does, cancels what its request started.
type link struct {
	ctx    context.Context
	conn   net.Conn
	reader *bufio.Reader
	close  func()
}

func dial(ctx context.Context, address string) (*link, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	var once sync.Once
	closed := make(chan struct{})
	l := &link{ctx, conn, bufio.NewReader(conn), func() {
		once.Do(func() {
			close(closed)
			conn.Close()
		})
	}}
	go func() {
		select {
		case <-ctx.Done():
			l.close()
		case <-closed:
		}
	}()
	return l, nil
}

func (l *link) askProof(challenge []byte) []byte {
	timer := time.AfterFunc(handshakeTimeout, l.close)
	defer timer.Stop()
	response, err := l.exchange(fmt.Sprintf("/healthz?challenge=%x", challenge), "", nil)
	if err != nil {
		return nil
	}
	var health struct{ Proof string }
	text, err := io.ReadAll(io.LimitReader(response.Body, proofBytes))
	if err != nil || json.Unmarshal(text, &health) != nil {
		return nil
	}
	proof, _ := hex.DecodeString(health.Proof) // What is not hex proves nothing.
	return proof
}

func (l *link) exchange(path, token string, body []byte) (*http.Response, error) {
	method := http.MethodPost
	if body == nil {
		method = http.MethodGet
	}
	request, err := http.NewRequest(method, "http://"+l.conn.RemoteAddr().String()+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
		request.Header.Set("Content-Type", "application/json")
	}
	// The daemon may refuse a request before it has read all of it, so its answer counts first.
	writeErr := request.Write(l.conn)
	response, err := http.ReadResponse(l.reader, request)
	if err != nil && writeErr != nil {
		return nil, writeErr
	}
	return response, err
}

type answer struct {
	*link
	body *bufio.Reader
}

// line reads the next line of a stream that is not meant to end here.
func (a *answer) line(item any) error {
	text, err := a.body.ReadBytes('\n')
	if err != nil {
		return lost(a.ctx, err)
	}
	var failure struct{ Error *Error }
	if bytes.HasPrefix(text, []byte(`{"error":`)) && json.Unmarshal(text, &failure) == nil {
		return failure.Error
	}
	return unreadable(json.Unmarshal(text, item))
}

func lost(ctx context.Context, cause error) error {
	switch ctx.Err() {
	case context.DeadlineExceeded:
		return Errorf("TIMEOUT", "The call took too long: %w", ctx.Err())
	case context.Canceled:
		return Errorf("CANCELLED", "The call was cancelled: %w", ctx.Err())
	}
	return &Error{Code: "CONNECTION_LOST", Message: "The daemon went away before it had answered", cause: cause}
}
